import { Failure } from '../../failure.js';
import type { Store } from '../store.js';

/** The database is made with one. */
export function readWebhookSeed(store: Store): Uint8Array {
  const seed = store.sql<Uint8Array>('SELECT seed FROM webhook_key').pluck().get();
  if (seed?.length === 32) return seed;
  throw new Failure(
    'The key that signs webhooks is missing or damaged. `bunkerd notify key --rotate` makes a new one.',
  );
}

export function saveWebhookSeed(store: Store, seed: Uint8Array): void {
  store.sql('INSERT OR REPLACE INTO webhook_key (only, seed) VALUES (1, ?)').run(seed);
}
