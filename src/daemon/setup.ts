import { accessSync, chmodSync, constants, existsSync, mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { codeOf, Failure } from '../core/failure.js';
import { createConfig } from './config/config.js';
import { writePrivateFile } from './home/files.js';
import type { Paths } from './home/paths.js';
import { Store, tryLockHome } from './store/store.js';
import { Transcript } from './transcript/transcript.js';
import { Vault } from './vault/vault.js';

/** Whether there is anything here that setting up would destroy. */
export function hasHome(paths: Paths): boolean {
  try {
    accessSync(paths.home, constants.X_OK);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return false;
    if (paths.system) {
      throw new Failure(
        'The system service is not running. Start it with `sudo systemctl start bunkerd`.',
        'not-running',
      );
    }
    throw new Failure(`Cannot enter ${paths.home} (${codeOf(error)}). BUNKERD_HOME must be a folder of your own.`);
  }
  return existsSync(paths.vault) || existsSync(paths.database);
}

/** Throws a `Failure` that says what is missing and how to get it. */
export function requireHome(paths: Paths): void {
  if (!hasHome(paths)) {
    throw new Failure(
      `There is no vault in ${paths.home}. Run \`bunkerd\` to set one up, or \`bunkerd init\`; BUNKERD_HOME picks another folder.`,
    );
  }
  for (const path of [paths.vault, paths.database]) {
    if (!existsSync(path)) throw new Failure(`${path} is missing. Put it back, or use \`bunkerd restore FILE\`.`);
  }
}

export function makeHomeFolders(paths: Paths): void {
  for (const folder of [paths.home, dirname(paths.config)]) mkdirSync(folder, { recursive: true, mode: 0o700 });
  chmodSync(paths.home, 0o700);
}

/** Creates the vault, the database and, unless there is one, the config. It never overwrites. */
export async function createHome(
  paths: Paths,
  passphrase: string,
  settings: { relays: string[]; listen?: string },
): Promise<void> {
  makeHomeFolders(paths);
  const lock = tryLockHome(paths.lock);
  try {
    if (!lock || hasHome(paths)) throw new Failure(`${paths.home} is already set up. Nothing was changed.`);
    createConfig(paths.config, settings);
    const vault = await Vault.create(paths.vault, passphrase);
    writePrivateFile(paths.database, '');
    const store = new Store(paths.database);
    const transcript = new Transcript({ store, audit: vault, now: Date.now, onAppend: () => {} });
    transcript.checkpoint();
    transcript.change('vault.create');
    transcript.close();
    store.close();
    vault.reseal();
  } finally {
    lock?.release();
  }
}
