import { messageOf } from '../core/failure.js';
import type { Bunker, Running } from './bunker.js';
import { requireConfig } from './config/config.js';
import { serveApproversByMessage } from './messages/start.js';
import { attempt } from './parts.js';
import { REMEMBER_MS, Unread } from './relays/envelope.js';
import { Intake } from './relays/intake.js';
import { GRACE_MS, Network, type NetworkOverrides } from './relays/network.js';
import { Outbox } from './relays/outbox.js';
import { Sightings } from './relays/sightings.js';
import { TransportKeys } from './relays/transport-keys.js';
import { dispatch } from './requests/dispatch.js';
import { deleteInvites } from './store/invites.js';
import { forgetSeen } from './store/requests.js';
import { deleteUnusedTransports } from './store/transports.js';

const SWEEP_MS = 10_000;
const SWEEP_BATCH = 500;
const HOUSEKEEPING_MS = 3_600_000;

/** Starts serving requests. With the vault still sealed it listens, and answers once it is unlocked. */
export async function startDaemon(bunker: Bunker, overrides: NetworkOverrides): Promise<{ stop(): Promise<void> }> {
  const { store, vault, signers, accounts, requests, changes } = bunker;
  requireConfig(bunker.paths.config);
  await accounts.start();
  const transportKeys = new TransportKeys(bunker);
  const network = await Network.start(bunker, transportKeys, overrides);
  const sightings = new Sightings(bunker);
  const outbox = new Outbox(bunker, network, transportKeys, sightings);
  const running: Running = Object.assign(bunker, {
    network,
    transportKeys,
    outbox,
    sightings,
    unread: new Unread(bunker),
    running: true,
  });
  const intake = new Intake(running, (envelope, overload) => dispatch(running, envelope, overload));
  network.onEvent = (event, relay, verified) => intake.receive(event, relay, verified);

  const tidy = (work: () => void) => attempt(bunker, 'error', 'tidy the database', work);

  let resumed = false;
  const resume = () => {
    if (resumed || vault.state === 'sealed') return;
    resumed = true;
    running.unread.clear();
    signers.devices.start();
    // A relay that demands AUTH could not be given it while the vault was sealed.
    network.pool.resubscribe();
    attempt(bunker, 'error', 'send the stored replies', () => outbox.resume());
    attempt(bunker, 'error', 'take up the pending requests', () => requests.load());
    tidy(() => keepHouse(running));
    intake.resume();
  };

  const unlisten = changes.listen((topic) => {
    if (topic === 'keys') transportKeys.forget();
    if (topic === 'clients' || topic === 'config') network.replan();
    if (topic === 'lock') resume();
  });
  const stopMessages = serveApproversByMessage(running);
  const sweep = () => {
    requests.sweep();
    // In batches, so that the end of a busy spell does not stall requests.
    const forgotten = store.commit(() => forgetSeen(store, bunker.now(), REMEMBER_MS, SWEEP_BATCH));
    if (forgotten === SWEEP_BATCH) setImmediate(() => requests.stopped || tidy(sweep));
  };
  const timers = [
    setInterval(() => tidy(sweep), SWEEP_MS),
    setInterval(() => resumed && tidy(() => keepHouse(running)), HOUSEKEEPING_MS),
  ];

  async function stop(): Promise<void> {
    intake.stop();
    stopMessages();
    for (const timer of timers) clearInterval(timer);
    await accounts.caughtUp();
    // Lets what has been signed be recorded and handed to the relays.
    await store.group(() => {}).catch(() => {});
    requests.stop();
    unlisten();
    sightings.save();
    await network.close();
    outbox.close();
  }

  try {
    network.replan();
    resume();
  } catch (error) {
    // Or the open sockets would keep a daemon alive that serves nobody, and systemd would not restart it.
    await stop();
    throw error;
  }
  return { stop };
}

/** Ends old invites and pairings for good, and prunes event contents if the owner asked for that. */
function keepHouse({ store, transcript, config, network, transportKeys, log, now }: Running): void {
  store.commit(() => {
    deleteInvites(store, now() - GRACE_MS);
    if (deleteUnusedTransports(store, now() - GRACE_MS) > 0) transportKeys.forget();
  });
  network.replan();
  const { keepContentMs } = config.transcript;
  if (keepContentMs === undefined) return;
  transcript
    .prune(now() - keepContentMs)
    .catch((error) => log.error(`could not prune the transcript: ${messageOf(error)}`));
}
