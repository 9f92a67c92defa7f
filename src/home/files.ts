import {
  closeSync,
  constants,
  existsSync,
  fsyncSync,
  lstatSync,
  mkdirSync,
  openSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
} from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { Failure } from '../failure.js';
import type { Paths } from './paths.js';
import { giveToFolderOwner, writePrivateFile } from './private-file.js';

/** The database and what SQLite keeps beside it. They only make sense together. */
export const databaseFiles = ({ database }: Paths): string[] =>
  ['', '-wal', '-shm', '-journal'].map((suffix) => database + suffix);

const isLink = (path: string): boolean => lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() ?? false;

/** A folder's owner could point a link at any file, and have root read or write that for them. */
export function refuseForeignLinks(paths: string[]): void {
  if (process.geteuid?.() !== 0) return;
  const link = paths.find((path) => isLink(path) && statSync(dirname(path)).uid !== 0);
  if (!link) return;
  throw new Failure(
    `${link} is a symbolic link in another user's folder, which root does not follow. ` +
      'Remove it or put the file itself there, or run this as that user.',
  );
}

/** A link is copied as a link, so that what it points to is never read. */
function copyUnfollowed(from: string, to: string): void {
  if (isLink(from)) {
    symlinkSync(resolve(realpathSync(dirname(from)), readlinkSync(from)), to);
    giveToFolderOwner(to);
    return;
  }
  const file = openSync(from, constants.O_RDONLY | constants.O_NOFOLLOW);
  try {
    writePrivateFile(to, readFileSync(file));
  } finally {
    closeSync(file);
  }
}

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
    copyUnfollowed(paths.config, join(folder, 'config.toml'));
    rmSync(paths.config);
  }
  syncPath(folder);
  return folder;
}
