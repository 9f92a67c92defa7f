import { isCompared, kindRow } from '../kinds/table.js';
import type { EventAddress, EventTemplate, NostrEvent } from '../nostr/event.js';
import { addressOf } from '../nostr/event.js';
import type { Store } from './store.js';

/** One version of a profile or a list. */
export interface Version extends EventAddress {
  id: number;
  eventId: string;
  source: 'signed' | 'relay';
  seenAt: number;
  template: EventTemplate;
}

type Row = Omit<Version, 'template'> & { template: string };

/** At each address. The largest are kept too, so that small changes after a wipe cannot push out what it wiped. */
const KEPT = { newest: 20, largest: 5 };

const SELECT = 'SELECT id, kind, d, event_id AS eventId, source, seen_at AS seenAt, template FROM versions';
const AT_ADDRESS = 'identity = :identity AND kind = :kind AND d = :d';
const NEWEST_FIRST = 'dated DESC, id DESC';

const fromRow = (row: Row): Version => ({ ...row, template: JSON.parse(row.template) });

export function newestVersion(store: Store, identity: string, address: EventAddress): Version | undefined {
  const row = store
    .sql<Row>(`${SELECT} WHERE ${AT_ADDRESS} ORDER BY ${NEWEST_FIRST} LIMIT 1`)
    .get({ identity, ...address });
  return row && fromRow(row);
}

/** By address, and the newest first at each. */
export function listVersions(store: Store, identity: string): Version[] {
  return store.sql<Row>(`${SELECT} WHERE identity = ? ORDER BY kind, d, ${NEWEST_FIRST}`).all(identity).map(fromRow);
}

function saveVersion(store: Store, event: NostrEvent, source: Version['source'], now: number): void {
  const { id, pubkey: identity, kind, created_at, content, tags } = event;
  const template = JSON.stringify({ kind, created_at, content, tags });
  const address = { identity, ...addressOf(event) };
  // One that is dated years ahead must not stay the newest for years.
  const dated = Math.min(created_at, Math.floor(now / 1000));
  store
    .sql(`INSERT OR IGNORE INTO versions (identity, kind, d, event_id, dated, source, seen_at, bytes, template)
          VALUES (:identity, :kind, :d, :id, :dated, :source, :now, length(:template), :template)`)
    .run({ ...address, id, dated, source, now: Math.floor(now), template });
  store
    .sql(`DELETE FROM versions WHERE ${AT_ADDRESS}
            AND id NOT IN (SELECT id FROM versions WHERE ${AT_ADDRESS} ORDER BY ${NEWEST_FIRST} LIMIT ${KEPT.newest})
            AND id NOT IN (SELECT id FROM versions WHERE ${AT_ADDRESS} ORDER BY bytes DESC, id DESC LIMIT ${KEPT.largest})`)
    .run(address);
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
  if (!kindRow(event.kind).part) return false;
  const insert = store.sql('INSERT OR IGNORE INTO account_events SELECT pubkey, ?, ? FROM identities WHERE pubkey = ?');
  if (insert.run(event.id, event.kind, event.pubkey).changes === 0) return false;
  if (isCompared(event.kind) && !holdsSecret) saveVersion(store, event, source, now);
  return true;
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
