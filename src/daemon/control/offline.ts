import { setTimeout as sleep } from 'node:timers/promises';
import { pino } from 'pino';
import { Failure } from '../../core/failure.js';
import { findAct, invoke } from '../acts/table.js';
import { TERMINAL } from '../authority/caller.js';
import { closeBunker, openBunker } from '../bunker.js';
import type { Paths } from '../home/paths.js';
import { unlock } from '../keys/locking.js';
import { type HomeLock, tryLockHome } from '../store/store.js';
import { type Control, connectToDaemon, type DaemonControl } from './client.js';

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

export interface PassphraseSource {
  /** `undefined` when there is no way to get it. */
  optional(): Promise<string | undefined>;
  required(): Promise<string>;
}

/**
 * The control API with the daemon stopped: the same methods, on a bunker opened in this process. It reads without the
 * home's lock. If a daemon turns out to have started by the time that it must write, it hands over to that daemon.
 */
export function openOffline(paths: Paths, passphrase: PassphraseSource): Control {
  const bunker = openBunker(paths, pino({ enabled: false }));
  const closing = new AbortController();
  let claim: Awaited<ReturnType<typeof claimHome>> | undefined;

  async function takeHome(secret: string | undefined): Promise<void> {
    claim ??= await claimHome(paths);
    if ('lock' in claim && secret !== undefined) await unlock(bunker, secret);
  }

  async function send(name: string, params: unknown): Promise<never> {
    if (claim && 'daemon' in claim) return claim.daemon.call(name as never, params as never);
    const result = await invoke(bunker, TERMINAL, name, params, closing.signal);
    return JSON.parse(JSON.stringify(result ?? null)) as never;
  }

  return {
    async call(name, params) {
      // Without the passphrase a change still works, and the transcript later shows it as unsigned.
      if ((await findAct(name))?.writes && !claim) await takeHome(await passphrase.optional());
      try {
        return await send(name, params);
      } catch (error) {
        const sealed = error instanceof Failure && error.code === 'locked' && bunker.vault.state === 'sealed';
        if (!sealed || (claim && 'daemon' in claim)) throw error;
        await takeHome(await passphrase.required());
        return send(name, params);
      }
    },
    async close() {
      closing.abort(new Failure('The command was interrupted.'));
      await closeBunker(bunker);
      if (claim && 'lock' in claim) claim.lock.release();
      else await claim?.daemon.close();
    },
  };
}
