import type { Store } from './store.js';

/** A request that waits, encrypted by the vault. */
interface Row {
  id: string;
  sealed: Uint8Array;
}

/** Oldest first. */
export const listPending = (store: Store): Row[] =>
  store.sql<Row>('SELECT id, sealed FROM pending ORDER BY rowid').all();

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
