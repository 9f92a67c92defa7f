import { dirname, resolve } from 'node:path';
import { codeOf, Failure, messageOf } from '../../core/failure.js';
import { closeBunker, openBunker, requireRunning } from '../../daemon/bunker.js';
import { loadConfig } from '../../daemon/config/config.js';
import { claimHome } from '../../daemon/control/offline.js';
import { serveControl } from '../../daemon/control/server.js';
import { startDaemon } from '../../daemon/daemon.js';
import { type LockParts, type UnlockFault, unlock } from '../../daemon/keys/locking.js';
import { createLog } from '../../daemon/log.js';
import { startOperations } from '../../daemon/ops/operations.js';
import { SystemdReporter } from '../../daemon/ops/systemd/reporter.js';
import type { NetworkOverrides } from '../../daemon/relays/network.js';
import { requireHome } from '../../daemon/setup.js';
import { statusOf } from '../../daemon/status.js';
import { listIdentities } from '../../daemon/store/identities.js';
import { type Address, parseListen, parseRelayList } from '../../net/url.js';
import type { RunFlags } from '../options.js';
import { passphraseFile } from '../passphrase.js';
import { passphrase, paths } from '../session.js';
import { ask, canAsk, note } from '../terminal.js';

const PASSPHRASE_TRIES = 3;

const RENEW = paths.system
  ? 'Store the passphrase again with `sudo bunkerd service install --auto-unlock`.'
  : "Give the unit a credential named `passphrase` that holds the vault's passphrase.";

/** A service that ended here would be restarted for ever, and its owner could neither hear of it nor unlock it. */
async function unlockService(bunker: LockParts, file: string): Promise<UnlockFault | null> {
  const { CREDENTIALS_DIRECTORY: credentials } = process.env;
  const isCredential = credentials && resolve(dirname(file)) === resolve(credentials);
  const source = isCredential ? 'the systemd credential' : 'the passphrase file';
  const fix = isCredential ? RENEW : `Put the vault's passphrase in ${file}.`;
  const text = await passphrase.required().catch(() => undefined);
  if (text === undefined) {
    // Our units hand over an empty credential in place of one that would have kept the service from starting.
    return { cause: `${source} is missing or cannot be ${isCredential ? 'decrypted' : 'read'}`, fix };
  }
  try {
    await unlock(bunker, text);
    return null;
  } catch (error) {
    if (codeOf(error) === 'passphrase') return { cause: `${source} holds a passphrase that is not the vault's`, fix };
    return { cause: 'the vault could not be opened', fix: messageOf(error) };
  }
}

async function askToUnlock(bunker: LockParts): Promise<void> {
  for (let tries = 1; bunker.vault.state === 'sealed'; tries++) {
    await unlock(bunker, await ask('Passphrase: ', { hidden: true })).catch((error) => {
      if (tries === PASSPHRASE_TRIES) throw error;
      note(messageOf(error));
    });
  }
}

/** Opens the vault if there is a way to. Resolves to what went wrong if a service that should have done so did not. */
async function unlockAtStart(bunker: LockParts, known: string | undefined): Promise<UnlockFault | null> {
  const file = passphraseFile(paths);
  const hasCredentials = Boolean(process.env.CREDENTIALS_DIRECTORY);
  if (known !== undefined) await unlock(bunker, known);
  else if (file && (hasCredentials || SystemdReporter.isExpected())) return unlockService(bunker, file);
  else if (file) await unlock(bunker, await passphrase.required());
  else if (canAsk()) await askToUnlock(bunker);
  else if (hasCredentials) return { cause: 'the systemd credential is missing', fix: RENEW };
  return null;
}

type Overrides = NetworkOverrides & { web?: Address };

export function overridesOf({ relay, listen, web }: RunFlags): Overrides {
  return {
    relays: relay && parseRelayList(relay),
    listen: typeof listen === 'string' ? parseListen(listen) : listen,
    web: web === undefined ? undefined : parseListen(web),
  };
}

function stopSignal(): Promise<void> {
  // A service takes SIGHUP to mean reload. On a terminal it means that the terminal has gone.
  const signals = ['SIGTERM', 'SIGINT', ...(process.stderr.isTTY ? ['SIGHUP'] : [])];
  return new Promise((resolve) => {
    for (const signal of signals) process.on(signal, () => resolve());
  });
}

/** Runs the daemon for as long as `live` takes, then takes it down in the reverse order of its start. */
export async function withDaemon(
  options: { overrides: Overrides; passphrase?: string; quiet?: boolean },
  live: (stopped: Promise<void>) => Promise<void>,
): Promise<void> {
  requireHome(paths);
  const claim = await claimHome(paths);
  if ('daemon' in claim) {
    const { pid } = await claim.daemon.call('status', {}).finally(() => claim.daemon.close());
    throw new Failure(`A daemon is already running on ${paths.home} (process ${pid}). \`bunkerd tui\` attaches to it.`);
  }
  const undo: (() => unknown)[] = [() => claim.lock.release()];
  try {
    const log = createLog(loadConfig(paths.config).log.level, { quiet: options.quiet });
    const bunker = openBunker(paths, log);
    undo.push(() => closeBunker(bunker));
    // A signal at a prompt simply ends the process. From here on it stops the daemon in good order.
    const early = canAsk() ? undefined : stopSignal();
    const fault = await unlockAtStart(bunker, options.passphrase);
    if (fault) log.error(`could not unlock: ${fault.cause}. ${fault.fix}`);
    bunker.unlockFault = fault;
    const stopped = early ?? stopSignal();
    const web = options.overrides.web ?? bunker.config.web.listen;
    // Before any request is served, since one that must wait may be answered with the page's address.
    const page = web && (await (await import('../../daemon/control/page-process.js')).startPage(bunker, web));
    if (page) undo.push(page.stop);
    undo.push((await startDaemon(bunker, options.overrides)).stop);
    // Again, so that no call of the page's meets a daemon that is stopping.
    if (page) undo.push(page.stop);
    undo.push((await serveControl(bunker)).close);
    undo.push((await startOperations(requireRunning(bunker))).stop);

    log.info({ home: paths.home, builtinRelay: bunker.network?.builtin?.url, page: bunker.page?.url }, 'started');
    for (const warning of bunker.config.warnings) log.warn(warning);
    if (bunker.vault.state !== 'open') log.warn('locked: nothing is served until `bunkerd unlock`');
    if (listIdentities(bunker.store).length === 0)
      log.warn('there is no key yet: make one with `bunkerd key new NAME`');
    if (statusOf(bunker).relays.length === 0)
      log.warn('there is no relay: use `bunkerd relay add URL`, or drop --no-listen');
    await live(stopped);
    log.info('stopping');
  } finally {
    for (const step of undo.reverse()) await step();
  }
}

/** `bunkerd run`. */
export function runDaemon(flags: RunFlags): Promise<void> {
  return withDaemon({ overrides: overridesOf(flags) }, (stopped) => stopped);
}
