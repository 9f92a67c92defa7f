import { Failure } from '../failure.js';

export function detectEncoding(bytes: Uint8Array): 'utf-8' | 'utf-16le' | 'utf-16be' {
  const [first, second] = bytes;
  if (first === 0xff && second === 0xfe) return 'utf-16le';
  if (first === 0xfe && second === 0xff) return 'utf-16be';
  // Text has no NUL, so one in the first character can only be half of a UTF-16 unit.
  if (first && second === 0) return 'utf-16le';
  if (first === 0 && second) return 'utf-16be';
  return 'utf-8';
}

const decode = (bytes: Uint8Array, fatal: boolean, encoding: string = detectEncoding(bytes)) =>
  new TextDecoder(encoding, { fatal }).decode(bytes).replace(/\r\n?/g, '\n');

/** For a file in which only ASCII matters. Whatever cannot be read becomes U+FFFD. */
export const decodeLoosely = (bytes: Uint8Array): string => decode(bytes, false);

function decodeStrictly(bytes: Uint8Array): string | undefined {
  try {
    return decode(bytes, true);
  } catch {
    return undefined;
  }
}

function notUnicode(text: string, what: string): Failure {
  const line = text.slice(0, text.indexOf('\ufffd')).split('\n').length;
  return new Failure(`${what} is neither UTF-8 nor UTF-16 text (line ${line}). Save it as UTF-8 and try again.`);
}

/**
 * Reads a file as people save it: UTF-8 or UTF-16, with or without a byte-order mark, with any line ending.
 * Lines end in `\n` in the result. A legacy code page cannot be recognised, so it is refused rather than guessed.
 */
export function decodeText(bytes: Uint8Array, what: string): string {
  const text = decodeStrictly(bytes);
  if (text === undefined) throw notUnicode(decodeLoosely(bytes), what);
  return text;
}

/** Without a second byte-order mark, DOS's end-of-file mark or a Markdown fence. Every line keeps its number. */
export function unwrapped(text: string): string {
  const bare = text.replace(/^\ufeff+/, '').replace(/\cZ\n?$/, '');
  const [, before, body] = /^(\s*)```\w* *(\n.*\n) *```\s*$/s.exec(bare) ?? [];
  return body === undefined ? bare : before + body;
}

/** Like `decodeText`, less what editors and chats put around a document. A code page does no harm in a `#` comment. */
export function decodeDocument(bytes: Uint8Array, what: string): string {
  const text = decodeStrictly(bytes);
  if (text !== undefined) return unwrapped(text);
  const uncommented = decodeLoosely(bytes).replace(/^([^"#\n]*#).*/gm, '$1');
  if (uncommented.includes('\ufffd')) throw notUnicode(uncommented, what);
  return unwrapped(uncommented);
}

/** Each further line costs a run of scrypt, and a file of many lines is some other file. */
const MAX_PASSPHRASE_LINES = 4;

/**
 * What a passphrase file may mean. `exact` is all of it but the line endings around it, if it is Unicode. `guesses`
 * leave out what may have strayed in, and are of use only where a wrong one can be told from the right one.
 */
export function decodePassphrase(bytes: Uint8Array): { exact: string | undefined; guesses: string[] } {
  const exact = decodeStrictly(bytes)?.replace(/^\n+|\n+$/g, '');
  const text = unwrapped(exact ?? decode(bytes, false, 'windows-1252')).trim();
  const lines = text.split('\n').flatMap((line) => line.trim() || []);
  const tidy = [text, ...(lines.length <= MAX_PASSPHRASE_LINES ? lines : lines.slice(0, 1))];
  // `echo "words" > file` keeps its quotes on Windows.
  const guesses = new Set([...tidy, text.replace(/^(["'])(.*)\1$/, '$2')]);
  return { exact, guesses: [...guesses].filter((guess) => guess !== exact && guess !== '') };
}
