import { closeSync, existsSync, fsyncSync, mkdirSync, openSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { giveToFolderOwner, writePrivateFile } from './files.js';
import type { Paths } from './paths.js';

/** The database and what SQLite keeps beside it. They only make sense together. */
export const databaseFiles = ({ database }: Paths): string[] =>
  ['', '-wal', '-shm', '-journal'].map((suffix) => database + suffix);

export function syncPath(path: string): void {
  const file = openSync(path, 'r');
  try {
    fsyncSync(file);
  } finally {
    closeSync(file);
  }
}

/**
 * Moves a home's files into a new folder inside it, and returns that folder. It is a whole home, which BUNKERD_HOME
 * can name. The caller holds the home's lock.
 */
export function setAside(paths: Paths, label: string, now: number): string {
  const folder = join(paths.home, `${label}-${new Date(now).toISOString().replace(/[-:.]/g, '')}`);
  mkdirSync(folder, { mode: 0o700 });
  giveToFolderOwner(folder);
  for (const path of [paths.vault, ...databaseFiles(paths), paths.passphrase]) {
    if (existsSync(path)) renameSync(path, join(folder, basename(path)));
  }
  if (existsSync(paths.config)) {
    // The config may be on another file system, where a rename cannot reach.
    writePrivateFile(join(folder, 'config.toml'), readFileSync(paths.config));
    rmSync(paths.config);
  }
  syncPath(folder);
  return folder;
}
