import type { Store, Table } from './store.js';

/** An identity that the owner has synced. */
export interface Account {
  identity: string;
  /** Its own relays, which its profile and lists are read from. */
  relays: string[];
  /** When one of them last showed that we have what it has. */
  checkedAt: number | null;
}

const ACCOUNTS: Table<Account> = {
  select: 'SELECT identity, relays, checked_at AS checkedAt FROM accounts',
  json: ['relays'],
};

export const getAccount = (store: Store, identity: string): Account | undefined =>
  store.select(ACCOUNTS, 'WHERE identity = ?', identity)[0];

export const listAccounts = (store: Store): Account[] => store.select(ACCOUNTS, 'ORDER BY rowid');

export function saveAccount(store: Store, identity: string, relays: string[]): void {
  store
    .sql('INSERT INTO accounts (identity, relays) VALUES (?, ?) ON CONFLICT DO UPDATE SET relays = excluded.relays')
    .run(identity, JSON.stringify(relays));
}

/** Its versions stay. The names of people go with the last account. */
export function deleteAccount(store: Store, identity: string): void {
  store.sql('DELETE FROM accounts WHERE identity = ?').run(identity);
}

/** Notes that a relay has answered what it was asked `at` that time. Only one of the account's own relays counts. */
export function markChecked(store: Store, identity: string, relay: string, at: number): void {
  store
    .sql(`UPDATE accounts SET checked_at = :at
          WHERE identity = :identity AND :relay IN (SELECT value FROM json_each(relays))`)
    .run({ identity, relay, at: Math.floor(at) });
}

/** What someone calls themselves in their profile. */
export function claimedName(store: Store, pubkey: string): string | undefined {
  return store.sql<string>('SELECT name FROM people WHERE pubkey = ?').pluck().get(pubkey) || undefined;
}

/** Whether we have a profile of theirs, even one with no name. */
export const isKnownPerson = (store: Store, pubkey: string): boolean =>
  store.count('people WHERE pubkey = ?', pubkey) > 0;

export function countNamed(store: Store, pubkeys: string[]): number {
  return store.count(`people WHERE name != '' AND pubkey IN (SELECT value FROM json_each(?))`, JSON.stringify(pubkeys));
}

/** Keeps the name from a verified profile, unless a newer one is known or nothing is synced. Returns whether it did. */
export function saveName(store: Store, person: { pubkey: string; name: string; createdAt: number }): boolean {
  const save = store.sql(`INSERT INTO people SELECT :pubkey, :name, :createdAt WHERE EXISTS (SELECT 1 FROM accounts)
    ON CONFLICT DO UPDATE SET name = excluded.name, created_at = excluded.created_at
    WHERE excluded.created_at > created_at`);
  return save.run(person).changes > 0;
}
