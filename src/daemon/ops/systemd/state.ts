import { chmodSync, constants, copyFileSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { Failure } from '../../../core/failure.js';
import { loadConfig } from '../../config/config.js';
import { giveToFolderOwner, setAside, syncPath, writePrivateFile } from '../../home/files.js';
import { ownPaths, type Paths, pathsIn } from '../../home/paths.js';
import { hasHome, makeHomeFolders, requireHome } from '../../setup.js';
import { tryLockHome } from '../../store/store.js';

/** The bunker whose state is in `folder`. One in the XDG folders has its config elsewhere. */
export function homeAt(folder: string): Paths {
  const paths = pathsIn(resolve(folder));
  const usual = ownPaths({ HOME: join(paths.home, '../../..') });
  return usual.home === paths.home && !existsSync(paths.config) ? usual : paths;
}

const stillRunning = ({ home }: Paths) => new Failure(`bunkerd is running in ${home}. Stop it, then try again.`);

export function isRunning(paths: Paths): boolean {
  const lock = tryLockHome(paths.lock);
  lock?.release();
  return !lock;
}

/** Throws unless `moveHome` can go ahead. */
export function checkMove(from: Paths, to: Paths): void {
  if (!hasHome(from)) {
    throw new Failure(`There is no bunker in ${from.home}. Give --from the folder that holds its vault.json.`);
  }
  requireHome(from);
  loadConfig(from.config);
  if (isRunning(from)) throw stillRunning(from);
  if (hasHome(to)) {
    throw new Failure(`${to.home} already holds a bunker, so nothing was changed. Leave out --from to keep that one.`);
  }
}

/**
 * Copies a stopped bunker to a new home, then sets the old files aside: two daemons with the same keys would both
 * answer every request. Returns where the old files are.
 */
export function moveHome(from: Paths, to: Paths): string {
  const lock = tryLockHome(from.lock);
  if (!lock) throw stillRunning(from);
  const made: string[] = [];
  try {
    makeHomeFolders(to);
    // After a crash the newest commits are in the write-ahead log.
    for (const suffix of ['', '-wal'].filter((it) => existsSync(from.database + it))) {
      const copy = to.database + suffix;
      copyFileSync(from.database + suffix, copy, constants.COPYFILE_EXCL);
      made.push(copy);
      chmodSync(copy, 0o600);
      giveToFolderOwner(copy);
      syncPath(copy);
    }
    for (const file of ['config', 'passphrase', 'vault'] as const) {
      if (!existsSync(from[file]) || existsSync(to[file])) continue;
      writePrivateFile(to[file], readFileSync(from[file]));
      made.push(to[file]);
    }
    made.length = 0;
    return setAside(from, 'moved-to-service', Date.now());
  } finally {
    for (const path of made) rmSync(path, { force: true });
    lock.release();
  }
}
