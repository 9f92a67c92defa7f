import type { RunningParts } from '../bunker.js';
import { listCutOff } from '../relays/list.js';

export type ConditionParts = RunningParts<
  'vault' | 'store' | 'network' | 'requests' | 'unread' | 'unlockFault' | 'now'
>;

/** How the daemon is doing, as systemd, the notifiers and the health check are told. */
export function conditionOf({ vault, store, network, requests, unread, unlockFault, now }: ConditionParts) {
  const relays = network.pool.status();
  const connected = relays.filter(({ state }) => state === 'connected');
  return {
    locked: vault.state !== 'open',
    /** Why it did not unlock itself, until the owner has unlocked it. */
    lockCause: unlockFault && vault.state === 'sealed' ? unlockFault.cause : null,
    /** With those that the sealed vault keeps from being read. */
    pending: requests.list().length + unread.list().length,
    relays: { total: relays.length, connected: connected.length },
    relaysDown: network.isCutOff(),
    /** How many active apps no relay works for. It reads every client, so it is counted only when asked. */
    cutOff: () => listCutOff({ store, network, now }).length,
    databaseFault: store.fault,
  };
}

type Condition = ReturnType<typeof conditionOf>;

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
