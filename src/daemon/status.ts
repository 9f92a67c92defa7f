import type { RelayStatus } from '../net/pool.js';
import type { Parts } from './bunker.js';
import { cutOffText, listCutOff, relayStatuses } from './relays/list.js';
import { countClients } from './store/clients.js';
import { countPending } from './store/requests.js';

function whyNotReady({ running, vault, store, unlockFault }: StatusParts, relays: RelayStatus[]): string | null {
  if (!running) return 'the daemon is not running: start it with `bunkerd` or `bunkerd run`';
  if (vault.state === 'sealed' && unlockFault)
    return `the vault is locked, as ${unlockFault.cause}: run \`bunkerd unlock\``;
  if (vault.state !== 'open') return 'the vault is locked: run `bunkerd unlock`';
  if (store.fault) return store.fault;
  if (relays.length === 0) return 'there is no relay: add one with `bunkerd relay add wss://…`';
  if (relays.some(({ state }) => state === 'connected')) return null;
  const faulty = relays.find(({ problem }) => problem);
  return faulty ? `no relay works. ${faulty.url}: ${faulty.problem}` : 'no relay is connected';
}

export type StatusParts = Parts<
  | 'paths'
  | 'config'
  | 'store'
  | 'vault'
  | 'signers'
  | 'network'
  | 'requests'
  | 'unread'
  | 'unlockFault'
  | 'page'
  | 'now'
>;

export function statusOf(parts: StatusParts) {
  const { running, vault, store, signers, paths, network, requests, unread, unlockFault } = parts;
  const relays = relayStatuses(parts);
  const cutOff = listCutOff(parts);
  const problem = whyNotReady(parts, relays) ?? cutOffText(cutOff);
  return {
    /** Requests can be served. */
    ready: problem === null,
    /** Why they cannot. */
    problem,
    /** None of the relays that matter most is connected, though a lesser one may keep it `ready`. */
    relaysDown: network?.isCutOff() ?? true,
    /** The active apps that no relay works for. */
    cutOff,
    running,
    locked: !running || vault.state !== 'open',
    vault: vault.state,
    /** Why the service did not unlock itself at its start, and the fix. */
    unlockFault,
    pid: running ? process.pid : null,
    home: paths.home,
    /** The approval page's address, if it is on. */
    page: parts.page?.url ?? null,
    /** Why the page is down, while it waits to be started again. */
    pageFault: parts.page?.fault ?? null,
    relays,
    signers: signers.health(),
    clients: countClients(store, 'active', parts.now()),
    pending: running ? requests.list().length : countPending(store),
    /** Requests of paired apps that cannot be read until the vault is unlocked. */
    unread: unread?.list().length ?? 0,
  };
}

export type Status = ReturnType<typeof statusOf>;
