// Path prefixes in rules. A path is as `new URL()` gives it, so `..` and `%2e%2e` between slashes are already resolved.
// Servers read what is left in many ways: an allow rule must hold in all of them, and for the others one is enough.

import { unescape as percentDecode } from 'node:querystring';
import { Failure } from '../failure.js';
import { unquote } from '../text/words.js';

const MAX_PREFIX = 256;
const MAX_DECODINGS = 4;

const decoded = (text: string): string => percentDecode(text).normalize('NFKC');

/** A segment that some server takes for a step up, or that cannot be read at all. */
const isWayward = (segment: string): boolean => /^\s*\.[.\s]*(;|$)|[\p{Cc}\ufffd]/u.test(segment);

/** Whether every server must find the same segments in it. */
export const isPlainPath = (path: string): boolean =>
  path
    .split('/')
    .map(decoded)
    .every((segment) => !isWayward(segment) && !/[/\\%]/.test(segment));

/** As the most forgiving server reads it. `undefined` when it could lead anywhere. */
function loosely(path: string): string | undefined {
  let text = path;
  for (let round = 0; round < MAX_DECODINGS; round++) text = decoded(text);
  const segments = text.toLowerCase().split(/[/\\]/);
  if (text !== decoded(text) || segments.some(isWayward)) return undefined;
  return segments
    .map((segment) => segment.replace(/;.*/s, '').trim())
    .filter(Boolean)
    .join('/');
}

/** `/orders` stands for itself and what is below it, and never for `/ordersX`. */
export const isSurelyUnder = (prefix: string, path: string): boolean =>
  isPlainPath(path) && (path === prefix || path.startsWith(prefix.endsWith('/') ? prefix : `${prefix}/`));

/** `/admin` also stands for `/Admin`, `//admin`, `/%61dmin` and `/admin.json`. */
export function mayBeUnder(prefix: string, path: string): boolean {
  const [start, whole] = [loosely(prefix), loosely(path)];
  if (!start || whole === undefined) return true;
  return whole.startsWith(start) && !/^[\p{L}\p{N}_-]/u.test(whole.slice(start.length));
}

/** A path as the owner writes it. */
export function parsePath(text: string): string {
  const path = unquote(text);
  if (!/^\/[^?#]*$/.test(path)) {
    throw new Failure('A path starts with a slash and has no query, as in /orders.', 'usage');
  }
  return new URL(`https://host.invalid${path}`).pathname;
}

/** `undefined` for `/`, which is the whole host. */
export function parsePathPrefix(text: string): string | undefined {
  const prefix = parsePath(text);
  if (prefix.includes('*')) throw new Failure('A path needs no *: /orders covers all that is below it.', 'usage');
  if (prefix.length > MAX_PREFIX || !isPlainPath(prefix) || unquote(text).split('/').map(decoded).some(isWayward)) {
    throw new Failure(`Write the path plainly, in up to ${MAX_PREFIX} characters, with no .. and no %2F.`, 'usage');
  }
  return prefix === '/' ? undefined : prefix;
}
