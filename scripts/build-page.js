// Bundles the approval page into dist/web/assets/, with the licences of the libraries that go into it.
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';

const [PAGE, ASSETS] = ['src/web/page', 'dist/web/assets'];

/** @param {string} folder */
function licenceOf(folder) {
  const { name, version } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const file = readdirSync(folder).find((it) => /^licen[cs]e/i.test(it));
  if (!file) throw new Error(`${name} has no licence file, so it cannot be bundled.`);
  return `${name} ${version}\n\n${readFileSync(join(folder, file), 'utf8').trim()}\n`;
}

export async function buildPage() {
  const { metafile } = await build({
    entryPoints: [`${PAGE}/main.tsx`, `${PAGE}/styles/app.css`],
    entryNames: 'app',
    outdir: ASSETS,
    tsconfig: `${PAGE}/tsconfig.json`,
    bundle: true,
    minify: true,
    format: 'esm',
    target: ['chrome111', 'firefox121', 'safari16'],
    metafile: true,
  });
  cpSync(`${PAGE}/static`, ASSETS, { recursive: true });
  const packages = Object.keys(metafile.inputs).flatMap(
    (file) => /.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? [],
  );
  writeFileSync(`${ASSETS}/licences.txt`, [...new Set(packages)].sort().map(licenceOf).join('\n\n'));
}
