import { sha256Hex } from '../../core/nostr/event.js';
import type { Grant } from '../../core/policy/grant.js';
import type { Store, Table } from './store.js';

export interface Invite {
  id: number;
  transport: string;
  grant: Grant;
  /** The owner's name for the app that will use it. */
  name: string | null;
  relays: string[];
  usesLeft: number;
  createdAt: number;
  expiresAt: number;
}

const INVITES: Table<Invite> = {
  select: `SELECT id, transport, grant_json AS "grant", name, relays, uses_left AS usesLeft,
    created_at AS createdAt, expires_at AS expiresAt FROM invites`,
  json: ['grant', 'relays'],
};

export const listInvites = (store: Store): Invite[] => store.select(INVITES, 'ORDER BY id');

export const findInvite = (store: Store, transport: string, secret: string): Invite | undefined =>
  store.select(INVITES, 'WHERE secret_hash = ? AND transport = ?', sha256Hex(secret), transport)[0];

/** Only the secret's hash is stored. The secret has 128 random bits, so a plain hash is enough. */
export function insertInvite(store: Store, invite: Omit<Invite, 'id'>, secret: string): number {
  const insert = `INSERT INTO invites (transport, secret_hash, grant_json, name, relays, uses_left, created_at, expires_at)
    VALUES (:transport, :hash, :grant, :name, :relays, :usesLeft, :createdAt, :expiresAt)`;
  return store.save(insert, { ...invite, hash: sha256Hex(secret) });
}

export function spendInvite(store: Store, id: number): void {
  store.sql('UPDATE invites SET uses_left = uses_left - 1 WHERE id = ?').run(id);
}

export function expireInvite(store: Store, id: number, now: number): void {
  store.sql('UPDATE invites SET expires_at = min(expires_at, ?) WHERE id = ?').run(now, id);
}

export function deleteInvites(store: Store, expiredBefore: number): void {
  store.sql('DELETE FROM invites WHERE expires_at < ?').run(expiredBefore);
}
