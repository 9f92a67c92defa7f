import { Failure } from '../failure.js';
import type { Limits } from '../request/limits.js';
import type { Store } from './store.js';

export interface Identity {
  name: string;
  pubkey: string;
  route: string;
  /** The route's own description of its device. Never a secret. */
  settings: Record<string, unknown>;
  /** Limits that the owner set, on top of the route's. */
  limits: Partial<Limits>;
  /** The secret key of a local identity, or a route's own secret, encrypted by the vault. */
  sealed: Uint8Array | null;
  /** Its key was made here, so it has no past on relays. */
  madeHere: boolean;
  createdAt: number;
}

type Row = Omit<Identity, 'settings' | 'limits' | 'madeHere'> & { settings: string; limits: string; madeHere: number };

const SELECT = `SELECT name, pubkey, route, settings, limits, sealed, made_here AS madeHere, created_at AS createdAt
  FROM identities`;

const fromRow = (row: Row): Identity => ({
  ...row,
  settings: JSON.parse(row.settings),
  limits: JSON.parse(row.limits),
  madeHere: row.madeHere === 1,
});
const toRow = (it: Identity): Row => ({
  ...it,
  settings: JSON.stringify(it.settings),
  limits: JSON.stringify(it.limits),
  madeHere: it.madeHere ? 1 : 0,
});

export function listIdentities(store: Store): Identity[] {
  return store.sql<Row>(`${SELECT} ORDER BY rowid`).all().map(fromRow);
}

export function getIdentity(store: Store, pubkey: string): Identity | undefined {
  const row = store.sql<Row>(`${SELECT} WHERE pubkey = ?`).get(pubkey);
  return row && fromRow(row);
}

/** The identity that the owner means. The name may be left out when there is only one. */
export function resolveIdentity(store: Store, name: string | undefined): Identity {
  const all = listIdentities(store);
  if (all.length === 0) throw new Failure('There is no key yet. Make one with `bunkerd key new NAME`, or import one.');
  const names = all.map((identity) => identity.name).join(', ');
  const wanted = name?.toLowerCase();
  const [found, another] = all.filter(
    (it) => wanted === undefined || [it.name.toLowerCase(), it.pubkey].includes(wanted),
  );
  if (!found) throw new Failure(`No key has that name. The keys are: ${names}.`);
  if (another)
    throw new Failure(
      `There are several keys (${names}). Name one: as the argument of a \`key\` command, or else with --key NAME.`,
      'usage',
    );
  return found;
}

export function insertIdentity(store: Store, identity: Identity): void {
  store
    .sql(`INSERT INTO identities (name, pubkey, route, settings, limits, sealed, made_here, created_at)
          VALUES (:name, :pubkey, :route, :settings, :limits, :sealed, :madeHere, :createdAt)`)
    .run(toRow(identity));
}

/** Saves the settings, limits and sealed secret. An identity's key and route never change. */
export function updateIdentity(store: Store, identity: Identity): void {
  store
    .sql('UPDATE identities SET settings = :settings, limits = :limits, sealed = :sealed WHERE pubkey = :pubkey')
    .run(toRow(identity));
}

/** Its transport keys, invites, clients and their rules go with it. */
export function deleteIdentity(store: Store, pubkey: string): void {
  store.sql('DELETE FROM identities WHERE pubkey = ?').run(pubkey);
}
