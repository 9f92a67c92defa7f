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

/**
 * Reads a file as people save it: UTF-8 or UTF-16, with or without a byte-order mark, with any line ending.
 * Lines end in `\n` in the result. A legacy code page cannot be recognised, so it is refused rather than guessed.
 */
export function decodeText(bytes: Uint8Array, what: string): string {
  try {
    return new TextDecoder(detectEncoding(bytes), { fatal: true }).decode(bytes).replace(/\r\n?/g, '\n');
  } catch {
    throw new Failure(`${what} is neither UTF-8 nor UTF-16 text. Save it as UTF-8 and try again.`);
  }
}
