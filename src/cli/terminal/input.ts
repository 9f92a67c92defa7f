import { createReadStream } from 'node:fs';
import { codeOf, Failure, messageOf } from '../../failure.js';
import { decodeText } from '../../text/decode.js';

const REASONS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EACCES: 'you may not read it',
  EISDIR: 'it is a folder',
};

/** A text file, or standard input for `-`, however it was saved. `what` names it in errors, as in "the policy file". */
export async function readText(path: string, what: string, maxBytes = 8 * 1024 * 1024): Promise<string> {
  const name = path === '-' ? `${what} on standard input` : `${what} ${path}`;
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of path === '-' ? process.stdin : createReadStream(path)) {
      size += chunk.length;
      if (size > maxBytes) throw new Error(`it is larger than ${maxBytes} bytes`);
      chunks.push(chunk);
    }
  } catch (error) {
    throw new Failure(`Cannot read ${name}: ${REASONS[codeOf(error) ?? ''] ?? messageOf(error)}.`);
  }
  return decodeText(Buffer.concat(chunks), name.replace(/^t/, 'T'));
}
