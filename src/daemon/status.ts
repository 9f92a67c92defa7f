import type { RelayStatus } from '../relay/pool.js';
import type { Bunker } from './bunker.js';

function whyNotReady({ daemon, vault, store }: Bunker, relays: RelayStatus[]): string | null {
  if (!daemon) return 'the daemon is not running: start it with `bunkerd` or `bunkerd run`';
  if (vault.state !== 'open') return 'the vault is locked: run `bunkerd unlock`';
  if (store.fault) return store.fault;
  if (relays.length === 0) return 'there is no relay: add one with `bunkerd relay add wss://…`';
  return relays.some(({ state }) => state === 'connected') ? null : 'no relay is connected';
}

export function statusOf(bunker: Bunker) {
  const { daemon, vault, store, config, signers, paths } = bunker;
  const idle = { state: 'disconnected', latencyMs: null, lastError: null, lastRefusal: null } as const;
  const relays: RelayStatus[] = daemon?.network.pool.status() ?? config.relays.map((url) => ({ url, ...idle }));
  const problem = whyNotReady(bunker, relays);
  return {
    /** Requests can be served. */
    ready: problem === null,
    /** Why they cannot. */
    problem,
    /** None of the relays that matter most is connected, though a lesser one may keep it `ready`. */
    relaysDown: daemon?.network.isCutOff() ?? true,
    running: daemon !== undefined,
    locked: !daemon || vault.state !== 'open',
    vault: vault.state,
    pid: daemon ? process.pid : null,
    home: paths.home,
    relays: relays.map((relay) => ({ ...relay, builtin: relay.url === daemon?.network.builtin?.url })),
    signers: signers.health(),
    clients: store.sql<number>("SELECT count(*) FROM clients WHERE state = 'active'").pluck().get() ?? 0,
    pending: daemon?.approvals.list().length ?? store.sql<number>('SELECT count(*) FROM pending').pluck().get() ?? 0,
  };
}

export type Status = ReturnType<typeof statusOf>;
