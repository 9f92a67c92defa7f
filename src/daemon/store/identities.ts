import { Failure } from '../../core/failure.js';
import { parsePubkey } from '../../core/nostr/pubkey.js';
import { fold, unquote } from '../../core/text/words.js';
import type { Limits } from '../../core/v0/limits.js';
import type { Store, Table } from './store.js';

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

const IDENTITIES: Table<Identity> = {
  select: `SELECT name, pubkey, route, settings, limits, sealed, made_here AS madeHere, created_at AS createdAt
    FROM identities`,
  json: ['settings', 'limits'],
  flags: ['madeHere'],
};

export const listIdentities = (store: Store): Identity[] => store.select(IDENTITIES, 'ORDER BY rowid');

export const getIdentity = (store: Store, pubkey: string): Identity | undefined =>
  store.recall(`identity ${pubkey}`, () => store.select(IDENTITIES, 'WHERE pubkey = ?', pubkey)[0]);

/** The identities that a text could mean. The closest kind of match wins, so a whole name is never a part of another. */
export function matchIdentities(store: Store, text: string): { matches: Identity[]; byPart: boolean } {
  const all = listIdentities(store);
  const wanted = unquote(text);
  if (/^(?:(?:web\+)?nostr:|(?:npub|nprofile)1\w{30}|[0-9a-f]{64}$)/i.test(wanted)) {
    const pubkey = parsePubkey(wanted);
    return { matches: all.filter((it) => it.pubkey === pubkey), byPart: false };
  }
  for (const spell of [(name: string) => name.toLowerCase(), fold]) {
    const matches = all.filter(({ name }) => spell(name) === spell(wanted));
    if (matches.length > 0) return { matches, byPart: false };
  }
  const part = fold(wanted);
  return { matches: all.filter(({ name }) => part !== '' && fold(name).includes(part)), byPart: true };
}

const namesOf = (identities: Identity[]) => identities.map(({ name }) => name).join(', ');

/**
 * The identity that the owner means by a name, a unique part of one, or a public key. It may be left out when there is
 * only one. `whole` refuses a part, for what destroys or reveals.
 */
export function resolveIdentity(store: Store, text: string | undefined, { whole = false } = {}): Identity {
  const all = listIdentities(store);
  if (all.length === 0) throw new Failure('There is no key yet. Make one with `bunkerd key new NAME`, or import one.');
  const { matches, byPart } = text === undefined ? { matches: all, byPart: false } : matchIdentities(store, text);
  const [found, another] = matches;
  if (!found) throw new Failure(`No key has that ${byPart ? 'name' : 'public key'}. The keys are: ${namesOf(all)}.`);
  if (another) {
    throw new Failure(
      text === undefined
        ? `There are several keys (${namesOf(all)}). Name one: as the argument of a \`key\` command, or else with --key NAME.`
        : `Several keys match that name: ${namesOf(matches)}. Give one of them in full.`,
      'usage',
    );
  }
  if (byPart && whole) {
    throw new Failure(`That is only part of a key's name. If you mean ${found.name}, give that name in full.`, 'usage');
  }
  return found;
}

const PUBLIC_KEYS: [whose: string, rows: string][] = [
  ['one of the keys here', 'identities WHERE pubkey = ?'],
  ["one of this bunker's transport keys", 'transports WHERE pubkey = ?'],
  ['a paired app or its transport key', 'clients WHERE ? IN (pubkey, transport)'],
  ['an approver', 'approvers WHERE subject = ?'],
  ['someone in a synced list', 'people WHERE pubkey = ?'],
  ['someone in a synced list', `versions WHERE instr(template, '["p","' || ? || '"')`],
  ['a key or an app in the transcript', 'transcript_facets WHERE ? IN (identity, client)'],
];

/** Whose public key this is, if the store knows it as one. */
export const whosePublicKey = (store: Store, hex: string): string | undefined =>
  PUBLIC_KEYS.find(([, rows]) => store.count(rows, hex) > 0)?.[0];

export function insertIdentity(store: Store, identity: Identity): void {
  const insert = `INSERT INTO identities (name, pubkey, route, settings, limits, sealed, made_here, created_at)
    VALUES (:name, :pubkey, :route, :settings, :limits, :sealed, :madeHere, :createdAt)`;
  store.save(insert, identity);
}

/** Saves the settings, limits and sealed secret. An identity's key and route never change. */
export function updateIdentity(store: Store, identity: Identity): void {
  const update =
    'UPDATE identities SET settings = :settings, limits = :limits, sealed = :sealed WHERE pubkey = :pubkey';
  store.save(update, identity);
}

export function setIdentityName(store: Store, pubkey: string, name: string): void {
  store.sql('UPDATE identities SET name = ? WHERE pubkey = ?').run(name, pubkey);
}

/** Its transport keys, invites, clients and their rules go with it. */
export function deleteIdentity(store: Store, pubkey: string): void {
  store.sql('DELETE FROM identities WHERE pubkey = ?').run(pubkey);
}
