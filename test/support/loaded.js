import { readFileSync } from 'node:fs';
import { basename } from 'node:path';

/** The modules in each file of the bundle. */
export const CONTENTS = JSON.parse(readFileSync(new URL('../../dist/program/contents.json', import.meta.url), 'utf8'));

/** `env` for a command of `home`, and `modules()`: all that V8 has compiled for it, and what is inside each bundle. */
export function watchLoading(home) {
  const list = home.file('loaded', '');
  const watcher = home.file(
    'watcher.cjs',
    `const session = new (require('node:inspector').Session)();
     session.connect();
     session.on('Debugger.scriptParsed', ({ params: { url } }) => {
       if (url.startsWith('file:') && !url.endsWith('/watcher.cjs')) require('node:fs').appendFileSync(${JSON.stringify(list)}, url + '\\n');
     });
     session.post('Debugger.enable');`,
  );
  const files = () => [...new Set(readFileSync(list, 'utf8').match(/^file:.*/gm))];
  return {
    env: { NODE_OPTIONS: `--require=${watcher}` },
    files,
    modules: () => files().flatMap((url) => [url, ...(CONTENTS[basename(url)] ?? [])]),
  };
}
