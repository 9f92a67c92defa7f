import { createHash } from 'node:crypto';
import { Failure } from '../failure.js';
import { unwrapped } from '../text/decode.js';
import { isObject, type Json, parseJson } from '../text/json.js';
import { visibleStart } from '../text/visible.js';

// Tokens and keys as people pass them on: wrapped and quoted by a mail program, fenced by a chat, or amid other text.

/** Without invisible characters, the `>` of a reply, and the soft breaks of quoted-printable or of a shell. */
export const withoutMailMarks = (text: string): string =>
  unwrapped(text.replace(/\r\n?/g, '\n'))
    .replace(/\p{Cf}/gu, '')
    .replace(/^[> \t]+/gm, '')
    .replace(/[=\\]\n/g, '');

/** How `{` begins in base64url. */
const JWT_START = /(?<![\w-])(?:eyJ|eyA|ewo|ew0)/;
/** As in `~Bob` or `~/key.jwk`. A token's own is followed by a disclosure, a JWT or nothing. */
const TILDE_IN_PROSE = /(?<=[\s/(])~(?!W[wy]|e[wy])(?=[\w/])/g;
const CLOSERS = `"'\`”’»>)\\],;`;
/** After the last `~`: whatever touches it, the start of a JWT, or what is too long to be a word. */
const GOES_ON = new RegExp(`^[^\\s${CLOSERS}]|^\\s*(?:e[wy][JAo0]|\\S?[\\w.-]{30})`);
const CLOSING = new RegExp(`[${CLOSERS}]`);

/** A Key Binding JWT has no mark at its end, so it runs to a closing quote, or to the blank line after its signature. */
function lastPart(tail: string): string {
  if (!GOES_ON.test(tail)) return '';
  const [open = ''] = tail.split(CLOSING, 1);
  const blank = /\n\s*\n/g;
  blank.lastIndex = open.indexOf('.', open.indexOf('.') + 1) + 1;
  return open.slice(0, blank.exec(open)?.index) || tail;
}

/** The compact token in a text, or in what `--json` printed. Only white space is taken from inside it. */
function tokenIn(given: string): string {
  const text = withoutMailMarks(given).replace(TILDE_IN_PROSE, ' ');
  const { token } = Object(parseJson(text));
  if (typeof token === 'string') return token;
  const [start, end] = [text.search(JWT_START), text.lastIndexOf('~') + 1];
  if (start < 0) {
    throw new Failure(
      text.includes('"kty"')
        ? 'That is a key, and not a token. The token goes first, and the key after --jwk.'
        : 'There is no SD-JWT here, or its start is missing. One begins with eyJ, and has a ~ after each part.',
    );
  }
  if (end <= start) throw new Failure('The token has no ~, so it is a plain JWT or was cut short. Copy all of it.');
  return (text.slice(start, end) + lastPart(text.slice(end))).replace(/\s+/g, '');
}

// A compact SD-JWT taken apart, before anything is believed of it.

/** A value from a token, fit for an error. */
export const quoted = (value: unknown): string => visibleStart(JSON.stringify(value) ?? 'nothing', 80);

export interface Jws {
  /** What errors call it. */
  name: string;
  text: string;
  header: Json;
  payload: Json;
  signature: Buffer;
}

export interface Parts {
  jwt: Jws;
  /** Still encoded. */
  disclosures: string[];
  binding?: Jws;
}

const HASHES = new Map<string, string>([
  ...[256, 384, 512].map((bits) => [`sha-${bits}`, `sha${bits}`] as const),
  ...[256, 384, 512].map((bits) => [`sha3-${bits}`, `sha3-${bits}`] as const),
]);

export function hasher(data: string | ArrayBuffer, alg: unknown): Buffer {
  const hash = typeof alg === 'string' && HASHES.get(alg);
  if (!hash)
    throw new Failure(`The token's digests use an unknown hash, ${quoted(alg)}. Only SHA-2 and SHA-3 are taken.`);
  return createHash(hash)
    .update(typeof data === 'string' ? data : Buffer.from(data))
    .digest();
}

/** By the hash that the payload names. */
export const digestOf = (text: string, { _sd_alg = 'sha-256' }: Json): string =>
  hasher(text, _sd_alg).toString('base64url');

const changed = (what: string, fault: string) =>
  new Failure(`${what} ${fault}, so the token was changed or damaged on its way. Ask for it again.`);

/** Decoders skip stray characters and the spare bits of the last one, which would let several texts be one token. */
function decode(text: string, what: string): Buffer {
  const bytes = Buffer.from(text, 'base64url');
  if (bytes.toString('base64url') !== text) throw changed(what, 'is not exact base64url');
  return bytes;
}

const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

export function decodeJson(text: string, what: string): unknown {
  const bytes = decode(text, what);
  try {
    const value = parseJson(utf8.decode(bytes));
    if (value !== undefined) return value;
  } catch {
    // Not UTF-8, and so not JSON.
  }
  throw changed(what, 'is not JSON');
}

export function readJws(text: string, name: string): Jws {
  const pieces = text.split('.');
  if (pieces.length !== 3) throw changed(name, 'does not have three parts');
  const [header, payload] = ['header', 'payload'].map((part, at) => decodeJson(pieces[at] ?? '', `${name}'s ${part}`));
  if (!isObject(header) || !isObject(payload)) throw changed(name, 'does not hold JSON objects');
  return { name, text, header, payload, signature: decode(pieces[2] ?? '', `${name}'s signature`) };
}

export function readParts(text: string): Parts {
  const [first = '', ...disclosures] = tokenIn(text).split('~');
  const jwt = readJws(first, 'The JWT');
  const last = disclosures.pop();
  if (disclosures.some((it) => it.split('.').length >= 3)) {
    throw new Failure('There is more than one token here. Give one at a time.');
  }
  if (last === undefined || (last && !last.includes('.'))) {
    throw new Failure('The token ends with neither a ~ nor a key binding, so it was cut short. Copy all of it.');
  }
  return { jwt, disclosures, binding: last ? readJws(last, 'The key binding') : undefined };
}

/** Without a key binding, which is the text that one signs. */
export const compact = (jwt: string, disclosures: string[]): string => [jwt, ...disclosures, ''].join('~');
