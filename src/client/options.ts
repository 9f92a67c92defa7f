import { Failure } from '../core/failure.js';

/** A request that the bunker holds for its owner. */
export interface Wait {
  method: string;
  /** A sentence to show. */
  message: string;
  /** Where the owner can decide, if the bunker sent NIP-46's `auth_url`. */
  url: string | undefined;
}

export interface Settings {
  /** How long one request may wait for its answer. By default a little over the 5 minutes that a bunker waits. */
  timeoutMs: number;
  /** How long the bunker may stay silent before it counts as unreachable. By default 15 seconds. */
  connectTimeoutMs: number;
  /** Called when a request turns out to wait, and again if a link comes later. By default it writes to stderr. */
  onWait(wait: Wait): void;
  /** `socks5://HOST:PORT`, for the relays only. By default `BUNKERD_PROXY`. */
  proxy: string | undefined;
}

/** A timer that is set for longer fires at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

function lengthOfTime(name: string, ms: number): number {
  if (typeof ms === 'number' && ms > 0) return Math.min(ms, LONGEST_TIMER_MS);
  throw new Failure(`${name} must be a number of milliseconds, above 0.`, 'usage');
}

export function withDefaults(given: Partial<Settings>): Settings {
  return {
    timeoutMs: lengthOfTime('timeoutMs', given.timeoutMs ?? 310_000),
    connectTimeoutMs: lengthOfTime('connectTimeoutMs', given.connectTimeoutMs ?? 15_000),
    onWait: given.onWait ?? (({ message }) => console.error(message)),
    proxy: given.proxy ?? (process.env.BUNKERD_PROXY || undefined),
  };
}
