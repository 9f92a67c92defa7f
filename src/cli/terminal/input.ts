import { createReadStream } from 'node:fs';
import { codeOf, Failure, messageOf } from '../../failure.js';
import { decodeDocument } from '../../text/decode.js';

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
