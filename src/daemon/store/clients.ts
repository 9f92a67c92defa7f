import type { Claims } from '../../core/nip46/uri.js';
import type { Store, Table } from './store.js';

export type ClientState = 'active' | 'suspended' | 'revoked';

/** One pairing of an app's key with an identity, at one transport key. Or a token, whose `pubkey` is that key. */
export interface Client {
  id: number;
  pubkey: string;
  /** The identity's public key. */
  identity: string;
  transport: string;
  /** The invite that it came by, if any. */
  invite: number | null;
  name: string;
  namedBy: 'app' | 'owner' | 'nobody';
  claims: Claims;
  /** The relays that it is known to use. */
  relays: string[];
  state: ClientState;
  /** It has taken the transport key for the user's key. */
  needsSameKey: boolean;
  /** It was revoked by the app's own wish, and not by the owner's. */
  loggedOut: boolean;
  pairedAt: number;
  /** When `state` last changed. */
  changedAt: number;
  usedAt: number | null;
  /** Any key that has connected with its secret acts as it. */
  isToken: boolean;
  /** Only a token expires. */
  expiresAt: number | null;
}

export const hasExpired = ({ expiresAt }: Client, now: number): boolean => expiresAt !== null && now >= expiresAt;

const CLIENTS: Table<Client> = {
  select: `SELECT id, pubkey, identity, transport, invite, name, named_by AS namedBy, claims, relays, state,
    needs_same_key AS needsSameKey, logged_out AS loggedOut, paired_at AS pairedAt, changed_at AS changedAt,
    used_at AS usedAt, secret_hash NOT NULL AS isToken, expires_at AS expiresAt FROM clients`,
  json: ['claims', 'relays'],
  flags: ['needsSameKey', 'loggedOut', 'isToken'],
};

const select = (store: Store, where: string, ...values: unknown[]): Client[] =>
  store.select(CLIENTS, `WHERE ${where} ORDER BY id`, ...values);

export const listClients = (store: Store): Client[] => select(store, 'true');

export const getClient = (store: Store, id: number): Client | undefined =>
  store.recall(`client ${id}`, () => select(store, 'id = ?', id)[0]);

export const findToken = (store: Store, transport: string): Client | undefined =>
  select(store, 'transport = ? AND pubkey = transport AND secret_hash NOT NULL', transport)[0];

/** The pairing of this key at this transport key, or the token there, whether or not the key has connected with it. */
export const findClient = (store: Store, transport: string, pubkey: string): Client | undefined =>
  store.recall(
    `client at ${transport} ${pubkey}`,
    () => select(store, 'transport = ? AND pubkey = ?', transport, pubkey)[0] ?? findToken(store, transport),
  );

/** Every pairing of one app's key with one identity, oldest first. */
export const listPairings = (store: Store, identity: string, pubkey: string): Client[] =>
  select(store, 'pubkey = ? AND identity = ?', pubkey, identity);

/** A token that has expired does not count as active. */
export const countClients = (store: Store, state: ClientState, now: number): number =>
  store.count("clients WHERE state = ? AND (state != 'active' OR expires_at IS NULL OR expires_at > ?)", state, now);

/** An identity's clients, but for the revoked. */
export const countPairings = (store: Store, identity: string): number =>
  store.count("clients WHERE identity = ? AND state != 'revoked'", identity);

/** The other apps that go by this one's name, but for the revoked. */
export const countNamesakes = (store: Store, name: string, pubkey: string): number =>
  store.count("clients WHERE name = ? COLLATE NOCASE AND pubkey != ? AND state != 'revoked'", name, pubkey);

/** Its rules go with it. */
export function deleteClient(store: Store, id: number): void {
  store.sql('DELETE FROM clients WHERE id = ?').run(id);
}

/** Replaces any earlier pairing of this app at this transport key, and with it the earlier rules. */
export function insertClient(store: Store, client: Omit<Client, 'id' | 'isToken' | 'expiresAt'>): Client {
  store.sql('DELETE FROM clients WHERE transport = ? AND pubkey = ?').run(client.transport, client.pubkey);
  const insert = `INSERT INTO clients (pubkey, identity, transport, invite, name, named_by, claims, relays, state,
      needs_same_key, paired_at, changed_at, used_at)
    VALUES (:pubkey, :identity, :transport, :invite, :name, :namedBy, :claims, :relays, :state,
      :needsSameKey, :pairedAt, :changedAt, :usedAt)`;
  return { ...client, id: store.save(insert, client), isToken: false, expiresAt: null };
}

export function updateClient(
  store: Store,
  id: number,
  change: Partial<Pick<Client, 'name' | 'namedBy' | 'relays' | 'state' | 'needsSameKey' | 'loggedOut' | 'changedAt'>>,
): void {
  const client = getClient(store, id);
  const update = `UPDATE clients SET name = :name, named_by = :namedBy, relays = :relays, state = :state,
    needs_same_key = :needsSameKey, logged_out = :loggedOut, changed_at = :changedAt WHERE id = :id`;
  if (client) store.save(update, { ...client, ...change });
}

/** To the nearest second, which spares a busy client's every commit a page. */
export function touchClient(store: Store, { id, usedAt }: Client, now: number): void {
  if (usedAt !== null && Math.abs(now - usedAt) < 1000) return;
  store.sql('UPDATE clients SET used_at = ? WHERE id = ?').run(now, id);
}

/** Whether this client's waiting requests are answered with a link to the page. */
export const getsAuthUrl = (store: Store, client: number): boolean =>
  store.count('auth_url_clients WHERE client = ?', client) > 0;

export function setAuthUrl(store: Store, client: number, on: boolean): void {
  const sql = on
    ? 'INSERT OR IGNORE INTO auth_url_clients VALUES (?)'
    : 'DELETE FROM auth_url_clients WHERE client = ?';
  store.sql(sql).run(client);
}
