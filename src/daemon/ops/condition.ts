import type { RunningParts } from '../bunker.js';
import { listCutOff } from '../relays/list.js';

/** How the daemon is doing, as systemd, the notifiers and the health check are told. */
export interface Condition {
  locked: boolean;
  /** Why it did not unlock itself, until the owner has unlocked it. */
  lockCause: string | null;
  /** With those that the sealed vault keeps from being read. */
  pending: number;
  relays: { total: number; connected: number };
  relaysDown: boolean;
  /** How many active apps no relay works for. It reads every client, so it is counted only when asked. */
  cutOff(): number;
  databaseFault: string | null;
}

export type ConditionParts = RunningParts<
  'vault' | 'store' | 'network' | 'requests' | 'unread' | 'unlockFault' | 'now'
>;

export function conditionOf({ vault, store, network, requests, unread, unlockFault, now }: ConditionParts): Condition {
  const relays = network.pool.status();
  const connected = relays.filter(({ state }) => state === 'connected');
  return {
    locked: vault.state !== 'open',
    lockCause: unlockFault && vault.state === 'sealed' ? unlockFault.cause : null,
    pending: requests.list().length + unread.list().length,
    relays: { total: relays.length, connected: connected.length },
    relaysDown: network.isCutOff(),
    cutOff: () => listCutOff({ store, network, now }).length,
    databaseFault: store.fault,
  };
}

/** What keeps requests from being served. None means healthy. */
export function problemsOf({ locked, lockCause, relaysDown, cutOff, databaseFault }: Condition): string[] {
  const apps = relaysDown ? 0 : cutOff();
  const why = lockCause ? `, as ${lockCause}` : '';
  return [
    ...(locked ? [`Locked${why}: waiting for \`bunkerd unlock\` or \`bunkerd tui\``] : []),
    ...(relaysDown ? ['All relays are down: see `bunkerd doctor`'] : []),
    ...(apps > 0 ? [`No relay works for ${apps === 1 ? '1 app' : `${apps} apps`}: see \`bunkerd doctor\``] : []),
    ...(databaseFault ? [`Not signing: ${databaseFault}`] : []),
  ];
}

export const waitingText = (count: number): string => (count === 1 ? '1 request waits' : `${count} requests wait`);
