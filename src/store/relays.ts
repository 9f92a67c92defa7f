import type { Store } from './store.js';

/** The transport keys of the clients and invites that know the same relays. */
export interface RelayUsers {
  relays: string[];
  transports: string[];
  /** False for invites and revoked clients. */
  paired: boolean;
}

/** Grouped in SQL, because this runs on every change of a client, and thousands of them share a few lists. */
export function listRelayUsers(store: Store, revokedSince: number): RelayUsers[] {
  return store
    .sql<{ relays: string; transports: string; paired: number }>(
      `SELECT relays, paired, group_concat(transport) AS transports FROM (
         SELECT relays, state != 'revoked' AS paired, transport FROM clients WHERE paired OR changed_at > ?
         UNION ALL SELECT relays, false, transport FROM invites
       ) GROUP BY relays, paired`,
    )
    .all(revokedSince)
    .map((row) => ({ relays: JSON.parse(row.relays), transports: row.transports.split(','), paired: !!row.paired }));
}

/** Asked of every event that arrives, so it reads no more than it must. */
export function isPaired(store: Store, transport: string, pubkey: string): boolean {
  const paired = store.sql("SELECT 1 FROM clients WHERE transport = ? AND pubkey = ? AND state != 'revoked'");
  return paired.get(transport, pubkey) !== undefined;
}

export function hasOpenInvite(store: Store, transport: string, now: number): boolean {
  const open = store.sql('SELECT 1 FROM invites WHERE transport = ? AND uses_left > 0 AND expires_at > ?');
  return open.get(transport, now) !== undefined;
}

/** The relays that the owner has removed. */
export const listRetiredRelays = (store: Store): Set<string> =>
  new Set(store.sql<string>('SELECT url FROM retired_relays').pluck().all());

export function setRetired(store: Store, url: string, retired: boolean): void {
  if (retired) store.sql('INSERT OR IGNORE INTO retired_relays (url) VALUES (?)').run(url);
  else store.sql('DELETE FROM retired_relays WHERE url = ?').run(url);
}
