import {
  closeSync,
  constants,
  existsSync,
  fsyncSync,
  lchownSync,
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
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { Failure } from '../../core/failure.js';
import type { Paths } from './paths.js';

/** A file that root makes in the service's folder, as under sudo, must stay usable by the service. */
export function giveToFolderOwner(path: string): void {
  if (process.geteuid?.() !== 0) return;
  const { uid, gid } = statSync(dirname(path));
  lchownSync(path, uid, gid);
}

/** Replaces a file whole or not at all, even across a power cut. Only its owner can read it. */
export function writePrivateFile(path: string, data: string | Uint8Array): void {
  const temporary = `${path}.${process.pid}.tmp`;
  try {
    rmSync(temporary, { force: true });
    writeFileSync(temporary, data, { mode: 0o600, flag: 'wx', flush: true });
    giveToFolderOwner(temporary);
    renameSync(temporary, path);
  } finally {
    rmSync(temporary, { force: true });
  }
  syncPath(dirname(path));
}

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
