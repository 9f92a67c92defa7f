import type { Store } from './store.js';

export function wasSeen(store: Store, eventId: string): boolean {
  return store.sql('SELECT 1 FROM seen WHERE event_id = ?').get(eventId) !== undefined;
}

export function markSeen(store: Store, eventId: string, expiresAt: number): void {
  store.sql('INSERT OR IGNORE INTO seen (event_id, expires_at) VALUES (?, ?)').run(eventId, expiresAt);
}

/** Forgets at most `most` events, and returns how many. */
export function forgetSeen(store: Store, now: number, most: number): number {
  return store
    .sql('DELETE FROM seen WHERE event_id IN (SELECT event_id FROM seen WHERE expires_at < ? LIMIT ?)')
    .run(now, most).changes;
}
