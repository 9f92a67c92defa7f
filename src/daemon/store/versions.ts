import { isCompared, kindRow } from '../../core/kinds/table.js';
import { addressOf, type EventAddress, type EventTemplate, type NostrEvent } from '../../core/nostr/event.js';
import type { Store, Table } from './store.js';

/** One version of a profile or a list. */
export interface Version extends EventAddress {
  id: number;
  eventId: string;
  source: 'signed' | 'relay';
  seenAt: number;
  template: EventTemplate;
}

/** At each address. The largest are kept too, so that small changes after a wipe cannot push out what it wiped. */
const KEPT = { newest: 20, largest: 5 };

const VERSIONS: Table<Version> = {
  select: 'SELECT id, kind, d, event_id AS eventId, source, seen_at AS seenAt, template FROM versions',
  json: ['template'],
};
const AT_ADDRESS = 'identity = :identity AND kind = :kind AND d = :d';
const NEWEST_FIRST = 'dated DESC, id DESC';

export const newestVersion = (store: Store, identity: string, address: EventAddress): Version | undefined =>
  store.select(VERSIONS, `WHERE ${AT_ADDRESS} ORDER BY ${NEWEST_FIRST} LIMIT 1`, { identity, ...address })[0];

/** By address, and the newest first at each. */
export const listVersions = (store: Store, identity: string): Version[] =>
  store.select(VERSIONS, `WHERE identity = ? ORDER BY kind, d, ${NEWEST_FIRST}`, identity);

/** How far ahead of the time relays take an event, in seconds. */
const CLOCK_SKEW = 900;

/** The latest `dated` that leaves it behind every version that relays would keep in its place, by NIP-01's order. */
function latestPlace(store: Store, event: NostrEvent, nowSeconds: number): number {
  const latest = store.sql<number | null>(`SELECT min(dated) - 1 FROM versions
    WHERE ${AT_ADDRESS} AND dated >= min(:created, :now - :skew)
      AND template ->> 'created_at' BETWEEN :created AND :now + :skew
      AND (template ->> 'created_at' > :created OR event_id < :id)`);
  const { id, pubkey: identity, created_at: created } = event;
  const values = { identity, ...addressOf(event), id, created, now: nowSeconds, skew: CLOCK_SKEW };
  return latest.pluck().get(values) ?? nowSeconds;
}

/** What orders a version. One that is dated years ahead must not stay the newest for years. */
function placeOf(store: Store, event: NostrEvent, source: Version['source'], nowSeconds: number): number {
  if (source === 'signed') return Math.min(event.created_at, nowSeconds);
  // Nothing says when it was written, and the relays that check dates have never had it.
  if (event.created_at > nowSeconds + CLOCK_SKEW) return 0;
  return Math.min(event.created_at, latestPlace(store, event, nowSeconds));
}

/** Returns whether it is new, and among those that are kept. */
function saveVersion(store: Store, event: NostrEvent, source: Version['source'], now: number): boolean {
  const isKept = () => store.count('versions WHERE event_id = ?', event.id) > 0;
  if (isKept()) return false;
  const { id, pubkey: identity, kind, created_at, content, tags } = event;
  const template = JSON.stringify({ kind, created_at, content, tags });
  const address = { identity, ...addressOf(event) };
  const dated = placeOf(store, event, source, Math.floor(now / 1000));
  store
    .sql(`INSERT INTO versions (identity, kind, d, event_id, dated, source, seen_at, bytes, template)
          VALUES (:identity, :kind, :d, :id, :dated, :source, :now, length(:template), :template)`)
    .run({ ...address, id, dated, source, now: Math.floor(now), template });
  store
    .sql(`DELETE FROM versions WHERE ${AT_ADDRESS}
            AND id NOT IN (SELECT id FROM versions WHERE ${AT_ADDRESS} ORDER BY ${NEWEST_FIRST} LIMIT ${KEPT.newest})
            AND id NOT IN (SELECT id FROM versions WHERE ${AT_ADDRESS} ORDER BY bytes DESC, id DESC LIMIT ${KEPT.largest})`)
    .run(address);
  return isKept();
}

/**
 * Notes a verified event, if it is a part of an identity's account: its id, and all of a profile or a list unless it
 * `holdsSecret`. Returns whether it was news. Call it inside a commit.
 */
export function noteAccountEvent(
  store: Store,
  event: NostrEvent,
  { source, now, holdsSecret }: { source: Version['source']; now: number; holdsSecret: boolean },
): boolean {
  // Its key may have been removed while it was with the signer.
  if (!kindRow(event.kind).part || store.count('identities WHERE pubkey = ?', event.pubkey) === 0) return false;
  const insert = store.sql('INSERT OR IGNORE INTO account_events VALUES (?, ?, ?)');
  const isNewId = insert.run(event.pubkey, event.id, event.kind).changes > 0;
  // Of what was signed before versions were kept, only the id is known.
  return (isCompared(event.kind) && !holdsSecret && saveVersion(store, event, source, now)) || isNewId;
}

/** The kinds of those among these events that are a part of the identity's account. */
export function accountKindsOf(store: Store, identity: string, eventIds: string[]): number[] {
  return store
    .sql<number>(
      'SELECT DISTINCT kind FROM account_events WHERE identity = ? AND event_id IN (SELECT value FROM json_each(?))',
    )
    .pluck()
    .all(identity, JSON.stringify(eventIds));
}
