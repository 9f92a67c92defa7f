// What real relays do. A relay takes the habits of one family, and some that any relay may have.
import { SECOND } from '../core/clock.js';

const KIB = 1024;

const FAMILIES = {
  strfry: (random) => ({
    keepsMs: 300 * SECOND,
    maxBytes: 64 * KIB,
    maxAgeS: 60,
    maxSubscriptions: 20,
    auth: random.pick([undefined, undefined, 'one-key']),
  }),
  'nostr-rs-relay': () => ({ maxBytes: 256 * KIB, maxSubscriptions: 32, endsEmptyQueries: false }),
  khatru: (random) => ({
    mutes: true,
    maxBytes: 512 * KIB,
    auth: random.pick([undefined, undefined, 'read', 'write']),
  }),
};

export const FAMILY_NAMES = Object.keys(FAMILIES);

export function drawHabits(random, family) {
  const prefix = random.pick(['invalid:', 'blocked:']);
  return {
    family,
    /** How long it replays kind 24133 for: newest first, and 500 at most. */
    keepsMs: 0,
    /** It refuses an event that nobody is subscribed to, where others say `OK true`. */
    mutes: false,
    /** It sends EOSE for `limit: 0`. */
    endsEmptyQueries: true,
    /** NIP-42 to `read`, to `write`, or to read with `one-key` to a connection and the others silently filtered. */
    auth: undefined,
    maxAgeS: 600,
    maxAheadS: 900,
    maxSubscriptions: random.pick([2, 32]),
    maxFilterKeys: random.pick([20, 1000, 1000]),
    eventsPerSecond: random.pick([5, 20, Infinity, Infinity]),
    answersPings: random.chance(0.75),
    idleMs: random.between(60, 600) * SECOND,
    latencyMs: random.pick([5, 40, 150, 400]),
    /** It never takes the bunker's events, as a paid relay would not. */
    paid: false,
    words: {
      unpaid: random.pick(['blocked: pubkey is not on the whitelist', 'restricted: pay to write here']),
      early: `${prefix} ${random.pick(['event too much in the future', 'event creation date is too far off from the current time'])}`,
      late: `${prefix} ${random.pick(['event too old', 'ephemeral event expired', 'event creation date is too far off from the current time'])}`,
    },
    ...FAMILIES[family](random),
  };
}
