import type { Store, Table } from './store.js';

/** Where a client may be listening. Either list is empty when nothing is known. */
export interface Whereabouts {
  /** The relays that carried its newest request. */
  heard: string[];
  /** The relays that it was told to switch to, until a later request shows whether it did. */
  offered: string[];
  /** Every relay that it has been heard on or sent to. */
  past?: string[];
}

const NOWHERE: Whereabouts = { heard: [], offered: [] };

export function readWhereabouts(store: Store, clientId: number): Whereabouts {
  const json = store.sql<string>('SELECT whereabouts FROM clients WHERE id = ?').pluck().get(clientId);
  return json === undefined ? NOWHERE : JSON.parse(json);
}

export function saveWhereabouts(store: Store, clientId: number, whereabouts: Whereabouts): void {
  store.sql('UPDATE clients SET whereabouts = ? WHERE id = ?').run(JSON.stringify(whereabouts), clientId);
}

/** Some apps take only the first relay that they are given. One that was heard on two is not of that sort. */
const sentTo = ({ heard, offered }: Whereabouts): string[] => (heard.length > 1 ? offered : offered.slice(0, 1));

/**
 * The relays that a paired client is served on. A removed one stays wherever the client may know no other, or none
 * that carries our replies.
 */
export function relaysServing(
  known: string[],
  whereabouts: Whereabouts,
  retired: Set<string>,
  unusable: string[],
): string[] {
  const { heard, offered, past = [] } = whereabouts;
  const isLive = (relay: string) => !retired.has(relay);
  const fails = (relay: string) => unusable.includes(relay);
  const suffices = (relay: string) => isLive(relay) && !fails(relay);
  // A request that came only by unusable relays says nothing of the others, which may have been down just then.
  const elsewhere = heard.length > 0 && heard.every(fails) ? [...known, ...past] : [];
  const places = [heard.length > 0 ? heard : known, sentTo(whereabouts), offered];
  const needed = places.flatMap((relays) => (relays.some(suffices) ? relays.filter(isLive) : relays));
  return [...new Set([...known.filter(isLive), ...needed, ...elsewhere])];
}

/** The transport keys of the clients and invites that are served on the same relays. */
export interface RelayUsers {
  relays: string[];
  transports: string[];
  /** False for invites and revoked clients. */
  paired: boolean;
}

/** Grouped in SQL, because this runs on every change of a client, and thousands of them share a few lists. */
export function listRelayUsers(store: Store, revokedSince: number, unusable: string[]): RelayUsers[] {
  const retired = listRetiredRelays(store);
  return store
    .sql<{ relays: string; whereabouts: string | null; transports: string }>(
      `SELECT relays, whereabouts, group_concat(transport) AS transports FROM (
         SELECT relays, iif(state = 'revoked', NULL, whereabouts) AS whereabouts, transport FROM clients
           WHERE state != 'revoked' OR changed_at > ?
         UNION ALL SELECT relays, NULL, transport FROM invites
       ) GROUP BY relays, whereabouts`,
    )
    .all(revokedSince)
    .map(({ relays, whereabouts, transports }) => {
      const known: string[] = JSON.parse(relays);
      return {
        relays: whereabouts
          ? relaysServing(known, JSON.parse(whereabouts), retired, unusable)
          : known.filter((it) => !retired.has(it)),
        transports: transports.split(','),
        paired: whereabouts !== null,
      };
    });
}

const PLACES: Table<{ id: number; transport: string; relays: string[]; whereabouts: Whereabouts }> = {
  select: 'SELECT id, transport, relays, whereabouts FROM clients',
  json: ['relays', 'whereabouts'],
};

/** For each active client, the sets of relays at one of which it is: where it was heard, and where it was sent. */
export function listPlaces(store: Store): { id: number; transport: string; places: string[][] }[] {
  return store.select(PLACES, "WHERE state = 'active' ORDER BY id").map(({ id, transport, relays, whereabouts }) => {
    const last = whereabouts.heard.length > 0 ? whereabouts.heard : relays;
    return { id, transport, places: whereabouts.offered.length > 0 ? [last, sentTo(whereabouts)] : [last] };
  });
}

/** The id of the client that this key acts as, unless it is revoked. Asked of every event, so it reads no more. */
export function pairingOf(store: Store, transport: string, pubkey: string): number | undefined {
  const find = (sql: string) => store.sql<number>(sql).pluck().get(transport, pubkey);
  return store.recall(
    `pairing ${transport} ${pubkey}`,
    () =>
      find(
        "SELECT id FROM clients WHERE transport = ? AND pubkey = ? AND state != 'revoked' AND secret_hash IS NULL",
      ) ??
      find(`SELECT id FROM clients JOIN token_keys ON token = id
      WHERE transport = ? AND clients.pubkey = transport AND token_keys.pubkey = ? AND state != 'revoked'`),
  );
}

export function hasOpenInvite(store: Store, transport: string, now: number): boolean {
  return store.count('invites WHERE transport = ? AND uses_left > 0 AND expires_at > ?', transport, now) > 0;
}

/** The relays that the owner has removed. */
export const listRetiredRelays = (store: Store): Set<string> =>
  new Set(store.sql<string>('SELECT url FROM retired_relays').pluck().all());

export function setRetired(store: Store, url: string, retired: boolean): void {
  if (retired) store.sql('INSERT OR IGNORE INTO retired_relays (url) VALUES (?)').run(url);
  else store.sql('DELETE FROM retired_relays WHERE url = ?').run(url);
}

export const listUnusableRelays = (store: Store): string[] =>
  store.sql<string>('SELECT url FROM unusable_relays ORDER BY url').pluck().all();

export function saveUnusableRelays(store: Store, urls: string[]): void {
  store.sql('DELETE FROM unusable_relays').run();
  for (const url of urls) store.sql('INSERT INTO unusable_relays (url) VALUES (?)').run(url);
}
