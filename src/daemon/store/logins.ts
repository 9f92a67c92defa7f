import { sha256Hex } from '../../core/nostr/event.js';
import type { Store } from './store.js';

// The page's two secrets: a link that enrols an approver, and a login. Each has 256 random bits, so a plain hash is enough.

export interface Enrolment {
  name: string;
  type: 'passkey' | 'oidc';
  expiresAt: number;
}

const MAX_LOGINS = 10;

const ENROLMENTS = 'SELECT name, type, expires_at AS expiresAt FROM enrolments WHERE expires_at > ?';

export const listEnrolments = (store: Store, now: number): Enrolment[] => store.sql<Enrolment>(ENROLMENTS).all(now);

export const findEnrolment = (store: Store, secret: string, now: number): Enrolment | undefined =>
  store.sql<Enrolment>(`${ENROLMENTS} AND secret_hash = ?`).get(now, sha256Hex(secret));

/** Replaces an earlier link for the same name. */
export function saveEnrolment(store: Store, { name, type, expiresAt }: Enrolment, secret: string, now: number): void {
  store.sql('DELETE FROM enrolments WHERE name = ? OR expires_at <= ?').run(name, now);
  store.sql('INSERT INTO enrolments VALUES (?, ?, ?, ?)').run(name, type, sha256Hex(secret), expiresAt);
}

export function deleteEnrolment(store: Store, name: string): void {
  store.sql('DELETE FROM enrolments WHERE name = ?').run(name);
}

/** An approver's oldest logins make room for it. */
export function insertLogin(store: Store, approver: number, secret: string, expiresAt: number): void {
  store
    .sql(`DELETE FROM logins WHERE approver = :approver AND secret_hash NOT IN (
      SELECT secret_hash FROM logins WHERE approver = :approver ORDER BY expires_at DESC LIMIT ${MAX_LOGINS - 1})`)
    .run({ approver });
  store.sql('INSERT INTO logins VALUES (?, ?, ?)').run(sha256Hex(secret), approver, expiresAt);
}

/** The id of its approver. */
export const findLogin = (store: Store, secret: string, now: number): number | undefined =>
  store
    .sql<number>('SELECT approver FROM logins WHERE secret_hash = ? AND expires_at > ?')
    .pluck()
    .get(sha256Hex(secret), now);

export function deleteLogin(store: Store, secret: string): void {
  store.sql('DELETE FROM logins WHERE secret_hash = ?').run(sha256Hex(secret));
}
