import type { Store } from './store.js';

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
