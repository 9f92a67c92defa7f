import { randomUUID } from 'node:crypto';
import { type FileHandle, open, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { codeOf, Failure, messageOf } from '../../../core/failure.js';

/** A backup's end is needed first, so a stream is copied, still encrypted, to a file that has no name. */
async function spool(stream: AsyncIterable<Buffer>): Promise<FileHandle> {
  const path = join(tmpdir(), `bunkerd-restore-${randomUUID()}`);
  let file: FileHandle | undefined;
  try {
    file = await open(path, 'wx+', 0o600);
    await rm(path);
    await writeFile(file, stream);
    return file;
  } catch (error) {
    await file?.close();
    throw new Failure(`Cannot copy standard input to ${tmpdir()}: ${messageOf(error)}. Restore from a file instead.`);
  }
}

/** Opens a backup's path, or takes in standard input. `name` is for the start of a message. */
export async function openSource(from: string | AsyncIterable<Buffer>): Promise<{ file: FileHandle; name: string }> {
  if (typeof from !== 'string') return { file: await spool(from), name: 'Standard input' };
  try {
    return { file: await open(from), name: from };
  } catch (error) {
    throw new Failure(
      codeOf(error) === 'ENOENT' ? `There is no file ${from}.` : `Cannot read ${from}: ${messageOf(error)}`,
    );
  }
}
