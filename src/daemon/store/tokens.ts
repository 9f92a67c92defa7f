import { sha256Hex } from '../../core/nostr/event.js';
import type { SecretMark } from '../vault/secret-marks.js';
import type { Store } from './store.js';

/** How many client keys one token remembers. */
export const MAX_TOKEN_KEYS = 1000;
/** A key's use is noted this coarsely, which spares a busy key's every commit a page. */
const TOUCH_MS = 10_000;

export interface TokenKey {
  pubkey: string;
  connectedAt: number;
  usedAt: number;
}

/**
 * Makes the client a token with this secret, and forgets the keys that came by an earlier one. The secret has 256
 * random bits, so a plain hash is enough, and the hint gives away too few of them to matter.
 */
export function saveTokenSecret(store: Store, id: number, { hash, hint }: SecretMark, expiresAt: number | null): void {
  store
    .sql('UPDATE clients SET secret_hash = ?, secret_hint = ?, expires_at = ? WHERE id = ?')
    .run(hash, hint, expiresAt, id);
  deleteTokenKeys(store, id);
}

export const listTokenSecrets = (store: Store): SecretMark[] =>
  store
    .sql<SecretMark>('SELECT secret_hash AS hash, secret_hint AS hint FROM clients WHERE secret_hash NOT NULL')
    .all();

export const isTokenSecret = (store: Store, transport: string, secret: string): boolean =>
  store.count('clients WHERE transport = ? AND secret_hash = ?', transport, sha256Hex(secret)) > 0;

/** The most recently used first. */
export const listTokenKeys = (store: Store, id: number): TokenKey[] =>
  store
    .sql<TokenKey>(`SELECT pubkey, connected_at AS connectedAt, used_at AS usedAt FROM token_keys
      WHERE token = ? ORDER BY used_at DESC`)
    .all(id);

export const countTokenKeys = (store: Store, id: number): number => store.count('token_keys WHERE token = ?', id);

export const hasTokenKey = (store: Store, id: number, pubkey: string): boolean =>
  store.sql('SELECT 1 FROM token_keys WHERE token = ? AND pubkey = ?').get(id, pubkey) !== undefined;

/** The ids of the tokens that have a key which starts this way. */
export const tokensWithKey = (store: Store, prefix: string): number[] =>
  store
    .sql<number>('SELECT DISTINCT token FROM token_keys WHERE pubkey >= ? AND pubkey < ?')
    .pluck()
    .all(prefix, `${prefix}~`);

/**
 * Forgets one of the idler half of a token's keys, but none of `spared`, and says whether there was one. The time for
 * which a key was in use counts in its favour, so that a stream of one-off jobs does not push out a resting agent.
 */
export function evictTokenKey(store: Store, id: number, spared: string[]): boolean {
  const evict = store.sql(`DELETE FROM token_keys WHERE token = :id AND pubkey = (
    SELECT pubkey FROM (
      SELECT * FROM token_keys WHERE token = :id AND pubkey NOT IN (SELECT value FROM json_each(:spared))
      ORDER BY used_at LIMIT ${MAX_TOKEN_KEYS / 2}
    ) ORDER BY used_at + (used_at - connected_at) LIMIT 1)`);
  return evict.run({ id, spared: JSON.stringify(spared) }).changes > 0;
}

export function insertTokenKey(store: Store, id: number, pubkey: string, now: number): void {
  store
    .sql('INSERT INTO token_keys (token, pubkey, connected_at, used_at) VALUES (?, ?, ?, ?)')
    .run(id, pubkey, now, now);
}

export function touchTokenKey(store: Store, id: number, pubkey: string, now: number): void {
  store
    .sql(
      `UPDATE token_keys SET used_at = :now WHERE token = :id AND pubkey = :pubkey AND abs(:now - used_at) >= ${TOUCH_MS}`,
    )
    .run({ id, pubkey, now });
}

export function deleteTokenKey(store: Store, id: number, pubkey: string): void {
  store.sql('DELETE FROM token_keys WHERE token = ? AND pubkey = ?').run(id, pubkey);
}

export function deleteTokenKeys(store: Store, id: number): void {
  store.sql('DELETE FROM token_keys WHERE token = ?').run(id);
}
