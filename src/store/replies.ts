import type { Store } from './store.js';

/** A reply that no relay has taken yet, as JSON. */
interface Row {
  id: number;
  reply: string;
}

export const listReplies = (store: Store): Row[] => store.sql<Row>('SELECT id, reply FROM outbox').all();

/** Returns its id. */
export const insertReply = (store: Store, reply: string): number =>
  Number(store.sql('INSERT INTO outbox (reply) VALUES (?)').run(reply).lastInsertRowid);

export function deleteReply(store: Store, id: number): void {
  store.sql('DELETE FROM outbox WHERE id = ?').run(id);
}
