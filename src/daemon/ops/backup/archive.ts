import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createWriteStream, readFileSync } from 'node:fs';
import { type FileHandle, open, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline as connect } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { Worker } from 'node:worker_threads';
import { createGunzip, createGzip } from 'node:zlib';
import * as z from 'zod';
import { codeOf, Failure, messageOf } from '../../../core/failure.js';
import { parseJson } from '../../../core/text/json.js';
import type { Paths } from '../../home/paths.js';
import type { Uses } from '../../parts.js';
import type { Store } from '../../store/store.js';
import type { Vault } from '../../vault/vault.js';

// What a restore would refuse is refused here, before it can take the place of a good backup.

const refused = (cause: string) => new Failure(`No backup was made, so keep your earlier ones. ${cause}`);

/** The text of the vault's file, which may have changed since the vault was opened. */
function checkedVaultText(vault: Vault): string {
  const { path } = vault;
  try {
    const text = readFileSync(path, 'utf8');
    if (vault.matchesFile()) return text;
  } catch (error) {
    throw refused(messageOf(error));
  }
  throw refused(`${path} has changed since it was opened. Put the right file back, or run \`bunkerd restore FILE\`.`);
}

/** `original` is the database that it is a copy of, for the message. */
async function checkSnapshot(path: string, original: string): Promise<void> {
  const worker = new Worker(new URL('../../store/check-worker.js', import.meta.url), {
    workerData: path,
    execArgv: [],
  });
  const [sound] = await once(worker, 'message').finally(() => worker.terminate());
  if (sound !== true) throw refused(`${original} is damaged. Bring it back with \`bunkerd restore FILE\`.`);
}

/*
 * A backup is:
 *   the line "bunkerd backup 1";
 *   a line of JSON with the vault file, and the manifest sealed by that vault;
 *   the database, gzipped, then encrypted with AES-256-GCM under the manifest's single-use key;
 *   the GCM tag, which also covers the two lines.
 * So it is made without the passphrase, and opened only with it.
 */
const VERSION = 1;
const TAG_BYTES = 16;
const MAX_HEADER_BYTES = 1 << 20;
const CHUNK_BYTES = 256 << 10;

const headerSchema = z.object({ vault: z.string(), manifest: z.base64() });
const manifestSchema = z.object({
  key: z.base64(),
  nonce: z.base64(),
  createdAt: z.number(),
  config: z.base64().nullable(),
});

const SNAPSHOT_PREFIX = 'backup-snapshot-';

/** A checked copy of the database, made between requests. It has no name, so closing it is what removes it. */
async function snapshot(store: Store, { home, database }: Paths): Promise<FileHandle> {
  const own = `${SNAPSHOT_PREFIX}${process.pid}-`;
  for (const name of await readdir(home)) {
    // Left by a process that was killed in the middle of a backup.
    if (name.startsWith(SNAPSHOT_PREFIX) && !name.startsWith(own)) await rm(join(home, name), { force: true });
  }
  const path = join(home, own + randomBytes(6).toString('hex'));
  try {
    await writeFile(path, '', { mode: 0o600, flag: 'wx' });
    await store.db.backup(path);
    await checkSnapshot(path, database);
    return await open(path);
  } catch (error) {
    if (!/^(SQLITE_(FULL|IOERR)|ENOSPC)/.test(codeOf(error) ?? '')) throw error;
    throw new Failure(`A backup needs room for a copy of the database in ${home}. Free some space, and try again.`);
  } finally {
    await rm(path, { force: true });
  }
}

/** The bytes of a backup, in order. Ending the iteration early releases everything. */
export async function* backupChunks({ paths, store, vault }: Uses<'paths' | 'store' | 'vault'>, now: number) {
  const [key, nonce] = [randomBytes(32), randomBytes(12)];
  const config = await readFile(paths.config, 'base64').catch((error) => {
    if (codeOf(error) !== 'ENOENT') throw error;
    return null;
  });
  const manifest = { key: key.toString('base64'), nonce: nonce.toString('base64'), createdAt: now, config };
  const sealed = vault.seal('backup', 'manifest', Buffer.from(JSON.stringify(manifest)));
  const fields = { vault: checkedVaultText(vault), manifest: Buffer.from(sealed).toString('base64') };
  const header = Buffer.from(`bunkerd backup ${VERSION}\n${JSON.stringify(fields)}\n`);
  if (header.length > MAX_HEADER_BYTES) throw new Failure(`${paths.config} is too large to back up. Shorten it.`);

  const file = await snapshot(store, paths);
  try {
    const cipher = createCipheriv('aes-256-gcm', key, nonce).setAAD(header);
    yield header;
    const source = file.createReadStream({ highWaterMark: CHUNK_BYTES });
    // An error in either stream is thrown by the loop.
    for await (const chunk of connect(source, createGzip({ level: 1, chunkSize: CHUNK_BYTES }), () => {})) {
      yield cipher.update(chunk);
    }
    yield Buffer.concat([cipher.final(), cipher.getAuthTag()]);
  } finally {
    await file.close();
  }
}

export interface Backup {
  /** The text of the vault file, which opens the rest. */
  vault: string;
  /** Writes the database to `path`. Unless this resolves, that file is unauthenticated and must be thrown away. */
  extract(vault: Vault, path: string): Promise<{ createdAt: number; config: Buffer | null }>;
}

/** Checks that the open file is a backup that this version can read. `name` is for messages. */
export async function readBackup(file: FileHandle, name: string): Promise<Backup> {
  const damaged = () => new Failure(`${name} is damaged or incomplete. Copy it again, or use another backup.`);
  const stats = await file.stat();
  if (!stats.isFile()) throw new Failure(`${name} is not a file. Give the file that \`bunkerd backup\` wrote.`);
  const read = async (length: number, position: number) =>
    (await file.read(Buffer.alloc(length), 0, length, position)).buffer;

  const start = await read(Math.min(stats.size, MAX_HEADER_BYTES), 0);
  const [lines = '', version, json] = /^bunkerd backup (\d+)\n?(?:(.*)\n)?/.exec(start.toString('latin1')) ?? [];
  if (!version) throw new Failure(`${name} is not a bunkerd backup. Give the file that \`bunkerd backup\` wrote.`);
  if (Number(version) > VERSION) throw new Failure(`${name} was made by a newer bunkerd. Upgrade to restore it.`);
  const header = headerSchema.safeParse(parseJson(json ?? '')).data;
  const bodyEnd = stats.size - TAG_BYTES;
  if (!header || bodyEnd <= lines.length) throw damaged();

  return {
    vault: header.vault,
    async extract(vault, path) {
      try {
        const opened = vault.open('backup', 'manifest', Buffer.from(header.manifest, 'base64'));
        const { key, nonce, createdAt, config } = manifestSchema.parse(parseJson(Buffer.from(opened).toString()));
        const decipher = createDecipheriv('aes-256-gcm', Buffer.from(key, 'base64'), Buffer.from(nonce, 'base64'))
          .setAAD(start.subarray(0, lines.length))
          .setAuthTag(await read(TAG_BYTES, bodyEnd));
        await pipeline(
          file.createReadStream({ start: lines.length, end: bodyEnd - 1, autoClose: false }),
          decipher,
          createGunzip(),
          createWriteStream(path, { mode: 0o600, flags: 'wx', flush: true }),
        );
        return { createdAt, config: config === null ? null : Buffer.from(config, 'base64') };
      } catch (error) {
        // A system error, such as a full disk, is not the backup's fault.
        throw error instanceof Error && 'syscall' in error ? error : damaged();
      }
    },
  };
}
