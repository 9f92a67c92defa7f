import type { Store } from './store.js';

// What is kept of requests that are under way: those that wait, their replies, and the events that carried them.

/** A request that waits, encrypted by the vault. */
interface PendingRow {
  id: string;
  sealed: Uint8Array;
}

/** Oldest first. */
export const listPending = (store: Store): PendingRow[] =>
  store.sql<PendingRow>('SELECT id, sealed FROM pending ORDER BY rowid').all();

export const countPending = (store: Store): number => store.count('pending');

export function insertPending(store: Store, id: string, sealed: Uint8Array): void {
  store.sql('INSERT INTO pending (id, sealed) VALUES (?, ?)').run(id, sealed);
}

export function updatePending(store: Store, id: string, sealed: Uint8Array): void {
  store.sql('UPDATE pending SET sealed = ? WHERE id = ?').run(sealed, id);
}

export function deletePending(store: Store, id: string): void {
  store.sql('DELETE FROM pending WHERE id = ?').run(id);
}

/** A reply that no relay has taken yet, as JSON. */
interface ReplyRow {
  id: number;
  reply: string;
}

export const listReplies = (store: Store): ReplyRow[] => store.sql<ReplyRow>('SELECT id, reply FROM outbox').all();

/** Returns its id. */
export const insertReply = (store: Store, reply: string): number =>
  Number(store.sql('INSERT INTO outbox (reply) VALUES (?)').run(reply).lastInsertRowid);

export function deleteReply(store: Store, id: number): void {
  store.sql('DELETE FROM outbox WHERE id = ?').run(id);
}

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
