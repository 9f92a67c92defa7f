const KIB = 1024;
const MIB = 1024 * KIB;

export const BUILTIN_LIMITS = {
  connections: 1024,
  /** On one connection. */
  subscriptions: 64,
  /** In one subscription. */
  filters: 10,
  subscriptionIdLength: 64,
  /** The REQs of one connection, added up. */
  filterBytes: 128 * KIB,
  /** Waiting for one connection to read it. */
  unsentBytes: 32 * MIB,
  /** Received and not yet handled, or waiting to be read, over all connections. */
  bufferedBytes: 64 * MIB,
  /** A connection that stays silent from one ping to the next is dropped. */
  heartbeatMs: 45_000,
};

export type BuiltinLimits = typeof BUILTIN_LIMITS;
