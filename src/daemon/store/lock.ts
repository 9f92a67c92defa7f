import { dirname } from 'node:path';
import Database from 'better-sqlite3';
import { codeOf } from '../../core/failure.js';
import { databaseFiles, giveToFolderOwner, refuseForeignLinks } from '../home/files.js';
import { pathsIn } from '../home/paths.js';

export interface HomeLock {
  release(): void;
}

/**
 * Takes the right to write to a home, or returns `undefined` when another process has it. It is SQLite's lock on an
 * empty file, so the kernel drops it when its holder dies, and there is no process id to go stale.
 */
export function tryLockHome(path: string): HomeLock | undefined {
  const home = pathsIn(dirname(path));
  refuseForeignLinks([path, home.config, home.vault, home.passphrase, ...databaseFiles(home)]);
  const db = new Database(path, { timeout: 0 });
  try {
    giveToFolderOwner(path);
    db.pragma('journal_mode = MEMORY');
    db.exec('BEGIN EXCLUSIVE');
    return { release: () => db.close() };
  } catch (error) {
    db.close();
    if (codeOf(error) === 'SQLITE_BUSY') return undefined;
    throw error;
  }
}
