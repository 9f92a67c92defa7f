import type { RunningParts } from '../daemon/bunker.js';

/** How the daemon is doing, as systemd, the notifiers and the health check are told. */
export interface Condition {
  locked: boolean;
  pending: number;
  relays: { total: number; connected: number };
  relaysDown: boolean;
  databaseFault: string | null;
}

export type ConditionParts = RunningParts<'vault' | 'store' | 'network' | 'approvals'>;

export function conditionOf({ vault, store, network, approvals }: ConditionParts): Condition {
  const relays = network.pool.status();
  const connected = relays.filter(({ state }) => state === 'connected');
  return {
    locked: vault.state !== 'open',
    pending: approvals.list().length,
    relays: { total: relays.length, connected: connected.length },
    relaysDown: network.isCutOff(),
    databaseFault: store.fault,
  };
}

/** What keeps requests from being served. None means healthy. */
export function problemsOf({ locked, relaysDown, databaseFault }: Condition): string[] {
  return [
    ...(locked ? ['Locked: waiting for `bunkerd unlock` or `bunkerd tui`'] : []),
    ...(relaysDown ? ['All relays are down: see `bunkerd doctor`'] : []),
    ...(databaseFault ? [`Not signing: ${databaseFault}`] : []),
  ];
}

export const waitingText = (count: number): string => (count === 1 ? '1 request waits' : `${count} requests wait`);
