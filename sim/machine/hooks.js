// Module hooks that put the virtual machine under the built program, which has no seam for it.
import { readFileSync } from 'node:fs';
import { registerHooks } from 'node:module';

const DIST = new URL('../../dist/', import.meta.url).href;
const own = (file) => new URL(file, import.meta.url).href;

const PACKAGES = {
  ws: own('websocket.js'),
  'better-sqlite3': own('disk.js'),
  'node:timers/promises': own('timers.js'),
};
const FILES = { [`${DIST}daemon/vault/ncryptsec.js`]: own('ncryptsec.js') };

let edits = [];

function resolve(specifier, context, next) {
  if (!context.parentURL?.startsWith(DIST)) return next(specifier, context);
  const url = specifier.startsWith('.') ? FILES[new URL(specifier, context.parentURL).href] : PACKAGES[specifier];
  return url ? { url, format: 'module', shortCircuit: true } : next(specifier, context);
}

function load(url, context, next) {
  if (!url.startsWith(DIST)) return next(url, context);
  const source = edits
    .filter(({ file }) => DIST + file === url)
    .reduce(edited, readFileSync(new URL(url), 'utf8'))
    .replace(/\bimport\(('[^']+')\)/g, 'importInTurn(import.meta.url + $1, () => $&)');
  return { source, format: 'module', shortCircuit: true };
}

/** Throws unless the text is there exactly once. */
export function edited(source, { file, text, becomes }) {
  const parts = source.split(text);
  if (parts.length === 2) return parts.join(becomes);
  throw new Error(`dist/${file} has this text ${parts.length - 1} times, not once. Update sim/fixes.js: ${text}`);
}

/** Call it before anything in dist/ is imported. Each of `data` replaces `text` in a `file` as that is loaded. */
export function installHooks(data) {
  // Now, or an edit of a file that has gone, or that this run never loads, would pass unnoticed.
  for (const edit of data) edited(readFileSync(new URL(DIST + edit.file), 'utf8'), edit);
  edits = data;
  registerHooks({ resolve, load });
}
