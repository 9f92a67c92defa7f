import { setTimeout as sleep } from 'node:timers/promises';
import { Failure } from '../failure.js';
import type { Paths } from '../home/paths.js';
import { type HomeLock, tryLockHome } from '../store/lock.js';
import { connectToDaemon, type DaemonControl } from './client.js';

const PATIENCE_MS = 30_000;
const RETRY_MS = 50;

/** The home's lock, or else the daemon that has it. Waits while it is held by a command or a daemon on its way up. */
export async function claimHome(paths: Paths): Promise<{ lock: HomeLock } | { daemon: DaemonControl }> {
  for (let waited = 0; waited < PATIENCE_MS; waited += RETRY_MS) {
    const lock = tryLockHome(paths.lock);
    if (lock) return { lock };
    const daemon = await connectToDaemon(paths);
    if (daemon) return { daemon };
    await sleep(RETRY_MS);
  }
  throw new Failure(`Another bunkerd is using ${paths.home} and does not answer. Is it waiting for a passphrase?`);
}
