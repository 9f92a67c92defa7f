// Compiles src/ into a fresh dist/, and bundles the program and the approval page.
import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
if (!existsSync('node_modules/typescript')) {
  console.error(
    'TypeScript is not installed: run `npm ci`. To install from git: npm install -g "$(npm pack -s git+URL)"',
  );
  process.exit(1);
}
rmSync('dist', { recursive: true, force: true });
// Compiler output goes to stderr: `npm start` and `npm pack` keep stdout for their results.
const { status } = spawnSync(process.execPath, ['node_modules/typescript/bin/tsc'], { stdio: ['ignore', 2, 2] });
if (status !== 0) process.exit(status ?? 1);
await (await import('./build-page.js')).buildPage();
await (await import('./build-program.js')).buildProgram();
chmodSync('dist/cli/main.js', 0o755);
