import type { Logger } from 'pino';
import { loadConfig } from '../config/config.js';
import { Failure } from '../failure.js';
import type { Paths } from '../home/paths.js';
import { Store } from '../store/store.js';
import { Transcript } from '../transcript/transcript.js';
import { Vault } from '../vault/vault.js';
import { Changes } from './core/changes.js';
import type { Core } from './core/parts.js';
import { requireHome } from './core/setup.js';
import { Signers } from './keys/signers.js';
import type { Approvals } from './path/approvals.js';
import { Judge } from './path/judge.js';
import type { Network } from './wire/network.js';
import type { Outbox } from './wire/outbox.js';
import type { Sightings } from './wire/sightings.js';
import type { TransportKeys } from './wire/transport-keys.js';

/** The daemon has one, and so has a command that runs while the daemon is stopped. */
export interface Bunker extends Core {
  daemon?: Daemon;
}

/** The parts that exist only while requests are served. */
export interface Daemon {
  readonly network: Network;
  readonly transportKeys: TransportKeys;
  readonly approvals: Approvals;
  readonly outbox: Outbox;
  readonly sightings: Sightings;
}

export type Running = Bunker & { daemon: Daemon };

/** Creates nothing. The vault is sealed at first. Only the holder of the home's lock may write. */
export function openBunker(paths: Paths, log: Logger, now: () => number = Date.now): Bunker {
  requireHome(paths);
  const config = loadConfig(paths.config);
  const vault = new Vault(paths.vault);
  const store = new Store(paths.database);
  const changes = new Changes();
  const transcript = new Transcript({ store, audit: vault, now, onAppend: () => changes.emit('log') });
  const judge = new Judge({ store, vault, now });
  const signers = new Signers({ store, vault, transcript, changes, log, now, proxy: () => bunker.config.proxy });
  const bunker: Bunker = { paths, config, store, vault, transcript, judge, signers, changes, log, now };
  return bunker;
}

export async function closeBunker({ signers, store, transcript, vault }: Bunker): Promise<void> {
  await signers.close();
  store.flush();
  transcript.close();
  store.close();
  vault.reseal();
}

export function requireRunning(bunker: Bunker): Running {
  if (bunker.daemon) return bunker as Running;
  throw new Failure(
    'The daemon is not running, and this needs it. Start it with `bunkerd` or `bunkerd run`.',
    'not-running',
  );
}
