import { createReadStream } from 'node:fs';
import { codeOf, Failure, messageOf } from '../../core/failure.js';
import { decodeDocument, decodeLoosely } from '../../core/text/decode.js';

const REASONS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EACCES: 'you may not read it',
  EISDIR: 'it is a folder',
};

const nameOf = (path: string, what: string) => (path === '-' ? `${what} on standard input` : `${what} ${path}`);

/** A file, or standard input for `-`. `what` names it in errors, as in "the policy file". */
export async function readBytes(path: string, what: string, maxBytes: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of path === '-' ? process.stdin : createReadStream(path)) {
      size += chunk.length;
      if (size > maxBytes) throw new Error(`it is larger than ${maxBytes} bytes`);
      chunks.push(chunk);
    }
  } catch (error) {
    throw new Failure(`Cannot read ${nameOf(path, what)}: ${REASONS[codeOf(error) ?? ''] ?? messageOf(error)}.`);
  }
  return Buffer.concat(chunks);
}

/** The same as text, however it was saved. */
export async function readText(path: string, what: string, maxBytes = 8 * 1024 * 1024): Promise<string> {
  return decodeDocument(await readBytes(path, what, maxBytes), nameOf(path, what).replace(/^t/, 'T'));
}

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
