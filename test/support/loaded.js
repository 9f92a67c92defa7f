import { readFileSync } from 'node:fs';
import { basename } from 'node:path';

/** The modules in each file of the bundle. */
export const CONTENTS = JSON.parse(readFileSync(new URL('../../dist/program/contents.json', import.meta.url), 'utf8'));

/** `env` for a command of `home`, and `modules()`: the ES modules that it has loaded, those inside a bundle included. */
export function watchLoading(home) {
  const list = home.file('loaded', '');
  home.file(
    'hooks.mjs',
    `import { appendFileSync } from 'node:fs';
     export const load = (url, context, next) => (appendFileSync(${JSON.stringify(list)}, url + '\\n'), next(url, context));`,
  );
  const register = home.file('register.mjs', "(await import('node:module')).register('./hooks.mjs', import.meta.url);");
  const files = () => readFileSync(list, 'utf8').match(/^file:.*/gm);
  return {
    env: { NODE_OPTIONS: `--import=${register}` },
    files,
    modules: () => files().flatMap((url) => [url, ...(CONTENTS[basename(url)] ?? [])]),
  };
}
