import type { Store } from './store.js';

// Events are filed by their own date, in seconds, so that new ones land together: by id alone, each would dirty a page.

export interface SeenEvent {
  eventId: string;
  createdAt: number;
}

export function wasSeen(store: Store, { createdAt, eventId }: SeenEvent): boolean {
  return (
    store.sql('SELECT 1 FROM seen WHERE created_at = ? AND event_id = unhex(?)').get(createdAt, eventId) !== undefined
  );
}

export function markSeen(store: Store, { createdAt, eventId }: SeenEvent, expiresAt: number): void {
  store.sql('INSERT OR IGNORE INTO seen VALUES (?, unhex(?), ?)').run(createdAt, eventId, expiresAt);
}

/** Forgets at most `most` expired events, and returns how many. Those dated within `nearMs` of now are not looked at. */
export function forgetSeen(store: Store, now: number, nearMs: number, most: number): number {
  return store
    .sql(`DELETE FROM seen WHERE (created_at, event_id) IN (
            SELECT created_at, event_id FROM seen WHERE created_at < (:now - :nearMs) / 1000 AND expires_at < :now
            UNION ALL
            SELECT created_at, event_id FROM seen WHERE created_at > (:now + :nearMs) / 1000 AND expires_at < :now
            LIMIT :most)`)
    .run({ now, nearMs, most }).changes;
}
