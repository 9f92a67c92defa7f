import { Failure } from '../../../failure.js';
import { decodeLoosely } from '../../../text/decode.js';
import { readBytes } from '../../terminal/input.js';

/** The largest event, with the most tags and their decoys, and room for a mail program's line breaks. */
const MAX_TOKEN_BYTES = 32 * 1024 * 1024;
const MAX_KEY_BYTES = 1024 * 1024;

/** Only ASCII counts, so the words around it may be in any code page. */
export async function readToken(file: string): Promise<string> {
  return /^eyJ[\w-]+\..*~/s.test(file) ? file : decodeLoosely(await readBytes(file, 'the token', MAX_TOKEN_BYTES));
}

/** A file, or a public JWK itself. */
export async function readJwk(file: string, what: string): Promise<string> {
  if (!file.trimStart().startsWith('{')) return decodeLoosely(await readBytes(file, what, MAX_KEY_BYTES));
  if (!/\bd\W?\s*:/.test(file)) return file;
  throw new Failure(
    "A private key goes in a file, never in an argument. It may now be in your shell's history.",
    'usage',
  );
}
