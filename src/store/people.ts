import type { Store } from './store.js';

/** What someone calls themselves in their profile. */
export function claimedName(store: Store, pubkey: string): string | undefined {
  return store.sql<string>('SELECT name FROM people WHERE pubkey = ?').pluck().get(pubkey) || undefined;
}
