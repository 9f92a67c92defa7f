import type { Store } from './store.js';

export interface Transport {
  pubkey: string;
  identity: string;
  sealed: Uint8Array;
}

const SELECT = 'SELECT pubkey, identity, sealed FROM transports';

export const listTransports = (store: Store): Transport[] => store.sql<Transport>(SELECT).all();

export const getTransport = (store: Store, pubkey: string): Transport | undefined =>
  store.sql<Transport>(`${SELECT} WHERE pubkey = ?`).get(pubkey);

/** An identity that is its own transport key is saved again with each invite, which renews its room for refusals. */
export function saveTransport(store: Store, transport: Transport): void {
  store
    .sql(`INSERT INTO transports (pubkey, identity, sealed) VALUES (:pubkey, :identity, :sealed)
          ON CONFLICT DO UPDATE SET refusals = 0`)
    .run(transport);
}

/** Counts a refusal against the key, and says whether it is among the first `most`. */
export function countRefusal(store: Store, pubkey: string, most: number): boolean {
  const update = store.sql('UPDATE transports SET refusals = refusals + 1 WHERE pubkey = ? AND refusals < ?');
  return update.run(pubkey, most).changes > 0;
}

export function clearRefusals(store: Store, pubkey: string): void {
  store.sql('UPDATE transports SET refusals = 0 WHERE pubkey = ?').run(pubkey);
}

/**
 * Destroys the keys that have no invite and no client, but for clients revoked before `revokedBefore`.
 * An identity that has once been a transport key keeps its row: that traffic must stay closed to its clients.
 */
export function deleteUnusedTransports(store: Store, revokedBefore: number): number {
  return store
    .sql(`DELETE FROM transports WHERE pubkey != identity
            AND pubkey NOT IN (SELECT transport FROM invites)
            AND pubkey NOT IN (SELECT transport FROM clients WHERE state != 'revoked' OR changed_at >= ?)`)
    .run(revokedBefore).changes;
}
