import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { type FileHandle, open, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, Failure, messageOf } from '../../../core/failure.js';
import { configState, createConfig } from '../../config/config.js';
import { databaseFiles, giveToFolderOwner, setAside, writePrivateFile } from '../../home/files.js';
import { type Paths, pathsIn } from '../../home/paths.js';
import { makeHomeFolders } from '../../setup.js';
import { isSound } from '../../store/migrate.js';
import { countHoldings, markRestored } from '../../store/restores.js';
import { Store, tryLockHome } from '../../store/store.js';
import { Transcript } from '../../transcript/transcript.js';
import { Vault } from '../../vault/vault.js';
import { type Backup, readBackup } from './archive.js';

interface Options {
  force: boolean;
  /** The passphrase that the home keeps in a file. It may be that of another vault. */
  stored: string | undefined;
  /** Called only once the file looks like a backup and the home can take it. `vault` is the path of the backup's own. */
  passphrase(vault: string): Promise<string>;
  now(): number;
}

/** Drops the requests that were waiting, and closes the invites that were open, when the backup was taken. */
function reconcile(store: Store, vault: Vault, createdAt: number, now: () => number) {
  const transcript = new Transcript({ store, audit: vault, now, onAppend: () => {} });
  const held = countHoldings(store);
  try {
    transcript.checkpoint();
    return store.commit(() => {
      const { droppedRequests, closedInvites } = markRestored(store, now());
      const dropped = `waiting requests dropped: ${droppedRequests}; invites closed: ${closedInvites}`;
      transcript.change('backup.restore', {
        detail: `from a backup of ${new Date(createdAt).toISOString()}; ${dropped}`,
      });
      return { ...held, droppedRequests, closedInvites };
    });
  } finally {
    transcript.close();
  }
}

function explainPassphrase(error: unknown): never {
  if (codeOf(error) !== 'passphrase') throw error;
  throw new Failure(
    'Wrong passphrase. A backup opens only with the passphrase that the vault had on the day it was made, even if ' +
      'that has been changed since. Nothing was restored.',
    'passphrase',
  );
}

/** Makes a whole, checked home out of the backup, at `staged`. */
async function unpack(backup: Backup, staged: Paths, { stored, passphrase, now }: Options) {
  writePrivateFile(staged.vault, backup.vault);
  const vault = new Vault(staged.vault);
  if (stored !== undefined) await vault.unlock(stored).catch(() => {});
  const storedFits = vault.state === 'open';
  if (!storedFits) await vault.unlock(await passphrase(staged.vault)).catch(explainPassphrase);
  try {
    const { createdAt, config } = await backup.extract(vault, staged.database);
    const store = new Store(staged.database);
    try {
      if (!isSound(store.db))
        throw new Failure('The database was already damaged when it was backed up. Use an older backup.');
      return { config, storedFits, createdAt, ...reconcile(store, vault, createdAt, now) };
    } finally {
      store.close();
    }
  } finally {
    vault.reseal();
  }
}

function placeConfig(paths: Paths, config: Buffer | null): string | null {
  if (config === null) createConfig(paths.config, { relays: [] });
  else if (!existsSync(paths.config)) writePrivateFile(paths.config, config);
  else if (!config.equals(readFileSync(paths.config))) {
    const copy = `${paths.config}.from-backup`;
    writePrivateFile(copy, config);
    return copy;
  }
  return null;
}

async function restoreFrom(backup: Backup, paths: Paths, options: Options) {
  const occupied = () => [paths.vault, ...databaseFiles(paths)].some((path) => existsSync(path));
  makeHomeFolders(paths);
  const lock = tryLockHome(paths.lock);
  if (!lock) throw new Failure(`bunkerd is running in ${paths.home}. Stop it, then restore. Nothing was changed.`);
  const staged = pathsIn(join(paths.home, 'restoring'));
  try {
    if (occupied() && !options.force) {
      throw new Failure(
        `${paths.home} already holds a bunker, so nothing was changed. Add --force to replace it (its files are ` +
          'kept aside), or set BUNKERD_HOME to restore somewhere else.',
      );
    }
    rmSync(staged.home, { recursive: true, force: true });
    mkdirSync(staged.home, { mode: 0o700 });
    const { config, storedFits, ...contents } = await unpack(backup, staged, options);

    const replaced = occupied() ? setAside(paths, 'replaced', options.now()) : null;
    if (replaced && storedFits) writePrivateFile(paths.passphrase, `${options.stored}\n`);
    const defaultConfig = config === null && !existsSync(paths.config);
    const configCopy = placeConfig(paths, config);
    renameSync(staged.database, paths.database);
    giveToFolderOwner(paths.database);
    writePrivateFile(paths.vault, backup.vault);
    // Requests are dated in whole seconds, and those of the second of the restore count as older than it.
    await sleep(1000 - (options.now() % 1000));
    return {
      home: paths.home,
      ...contents,
      /** Where the files that it replaced are now. */
      replaced,
      /** Where the backup's config is, when the home had one of its own, which stays. */
      configCopy,
      /** Neither the backup nor the home had a config, so it has the defaults. */
      defaultConfig,
      /** Why the daemon will not start with the config that the home has now. */
      configFault: configState(paths.config).configFault,
    };
  } finally {
    rmSync(staged.home, { recursive: true, force: true });
    lock.release();
  }
}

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

function cannotOpen(path: string, error: unknown): never {
  if (codeOf(error) === 'ENOENT') throw new Failure(`There is no file ${path}.`);
  throw new Failure(`Cannot read ${path}: ${messageOf(error)}`);
}

/** Changes nothing in the home until the whole backup has been decrypted and checked, and deletes nothing. */
export async function restoreBackup(from: string | AsyncIterable<Buffer>, paths: Paths, options: Options) {
  const isPath = typeof from === 'string';
  const file = isPath ? await open(from).catch((error) => cannotOpen(from, error)) : await spool(from);
  try {
    return await restoreFrom(await readBackup(file, isPath ? from : 'Standard input'), paths, options);
  } finally {
    await file.close();
  }
}
