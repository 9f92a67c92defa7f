import type { Logger } from 'pino';
import { Failure } from '../core/failure.js';
import { Accounts } from './account/on-demand.js';
import { loadConfig } from './config/config.js';
import type { Paths } from './home/paths.js';
import { recordGuesses, type UnlockFault } from './keys/locking.js';
import { Signers } from './keys/signers.js';
import { Changes, type OpenHome, type Uses } from './parts.js';
import type { Unread } from './relays/envelope.js';
import type { Network } from './relays/network.js';
import type { Outbox } from './relays/outbox.js';
import type { Sightings } from './relays/sightings.js';
import type { TransportKeys } from './relays/transport-keys.js';
import { Judge } from './requests/judge.js';
import { Requests } from './requests/runner.js';
import { requireHome } from './setup.js';
import { Store } from './store/store.js';
import { Transcript } from './transcript/transcript.js';
import { Vault } from './vault/vault.js';

/** The parts that exist only while requests are served. */
interface Serving {
  readonly network: Network;
  readonly transportKeys: TransportKeys;
  readonly outbox: Outbox;
  readonly sightings: Sightings;
  readonly unread: Unread;
}

/** Every part. The daemon has one, and so has a command that runs while it is stopped. Only wiring takes it whole. */
export interface Bunker extends OpenHome, Partial<Serving> {
  readonly judge: Judge;
  readonly signers: Signers;
  readonly accounts: Accounts;
  readonly requests: Requests;
  /** It outlasts an unlock by the owner, since the next start would fail in the same way. */
  unlockFault: UnlockFault | null;
}

export type Running = Required<Bunker>;

/** For the layers above the daemon: the parts that something uses, and whether those that serve are there. */
export type Parts<Name extends keyof Bunker> = Pick<Bunker, Name | 'running'>;
export type RunningParts<Name extends keyof Bunker> = Pick<Running, Name>;

/** Creates nothing. The vault is sealed at first. Only the holder of the home's lock may write. */
export function openBunker(paths: Paths, log: Logger, now: () => number = Date.now): Bunker {
  requireHome(paths);
  const config = loadConfig(paths.config);
  const vault = new Vault(paths.vault, { now, record: (detail, mayWait) => recordGuesses(home, detail, mayWait) });
  const store = new Store(paths.database);
  const changes = new Changes();
  const transcript = new Transcript({ store, audit: vault, now, onAppend: () => changes.emit('log') });
  const record = transcript.change.bind(transcript);
  const home: OpenHome = {
    paths,
    config,
    store,
    vault,
    transcript,
    record,
    changes,
    log,
    now,
    running: false,
    page: null,
  };
  // The same object, so that every part sees a reloaded config.
  const parts = Object.assign(home, {
    judge: new Judge(home),
    signers: new Signers(home),
    accounts: new Accounts(home),
    unlockFault: null,
  });
  return Object.assign(parts, { requests: new Requests(parts) });
}

export async function closeBunker({ requests, accounts, signers, store, transcript, vault }: Bunker): Promise<void> {
  requests.stop();
  accounts.close();
  await signers.close();
  store.flush();
  transcript.close();
  store.close();
  vault.reseal();
}

export function requireRunning<Some extends Uses<'running'>>(parts: Some): Required<Some> {
  if (parts.running) return parts as Required<Some>;
  throw new Failure(
    'The daemon is not running, and this needs it. Start it with `bunkerd` or `bunkerd run`.',
    'not-running',
  );
}
