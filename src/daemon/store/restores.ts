import type { Store } from './store.js';

/** Ordinary clocks differ by this much, so a request dated no further ahead says nothing about its sender's. */
const CLOCK_NOISE = 5000;

/**
 * A restored database does not know what was decided after its backup was taken, and relays replay recent requests.
 * The returned test is true for a request that may have been sent before the last restore: one dated before it, or
 * one from a clock so far ahead that it could be. `window` is how far ahead an accepted request may be dated.
 * All times are in milliseconds.
 */
export function restoreGuard(store: Store, window: number): (createdAt: number, now: number) => boolean {
  const restoredAt = store.sql<number | null>('SELECT max(restored_at) FROM restores').pluck().get();
  return (createdAt, now) => {
    // A restore dated in the future was stamped by a wrong clock, and must not shut every app out until then.
    if (!restoredAt || restoredAt > now + window) return false;
    return createdAt <= restoredAt || (createdAt <= restoredAt + window && createdAt > now + CLOCK_NOISE);
  };
}

export const countHoldings = (store: Store) => ({
  keys: store.count('identities'),
  clients: store.count("clients WHERE state != 'revoked'"),
  records: store.count('transcript'),
});

/**
 * What happened after the backup is unknown, so whatever can be spent only once is treated as spent: a waiting request
 * may have been decided, an open invite or link may have been used, and a login may have been ended. Call it inside a
 * commit.
 */
export function markRestored(store: Store, now: number): { droppedRequests: number; closedInvites: number } {
  const droppedRequests = store.sql('DELETE FROM pending').run().changes;
  const closedInvites = store
    .sql('UPDATE invites SET expires_at = :now WHERE uses_left > 0 AND expires_at > :now')
    .run({ now }).changes;
  for (const table of ['outbox', 'enrolments', 'logins']) store.sql(`DELETE FROM ${table}`).run();
  store.sql('INSERT INTO restores (restored_at) VALUES (?)').run(now);
  return { droppedRequests, closedInvites };
}
