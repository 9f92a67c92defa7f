// What an account's relays are asked.

import { namedIds } from '../../core/kinds/erasure.js';
import { ACCOUNT_KINDS, isCompared, kindRow } from '../../core/kinds/table.js';
import { addressOf, type EventAddress, type EventTemplate, isAddressable, isHex32 } from '../../core/nostr/event.js';
import type { Filter } from '../../net/reader.js';

/** Most relays give no more than this. */
const PAGE = 500;
const IDS_A_FILTER = 250;
const MAX_IDS = 1000;
const MAX_D_LENGTH = 1024;

const COMPARED = ACCOUNT_KINDS.filter(isCompared);
const WALLET = ACCOUNT_KINDS.filter((kind) => !isCompared(kind));

/** Each group is asked for apart, so that a relay's cap on one answer, or its refusal of one, spares the others. */
export const KIND_GROUPS = {
  lists: COMPARED.filter((kind) => !isAddressable(kind)),
  sets: COMPARED.filter(isAddressable),
  wallet: WALLET,
};

export function inChunks<T>(items: T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, at) => items.slice(at * size, (at + 1) * size));
}

export const storedFilter = (identity: string, kinds: number[]): Filter => ({
  authors: [identity],
  kinds,
  limit: PAGE,
});

/** With no `since`, which would hide what a slow clock has dated. Some relays mishandle a limit of 0. */
export const liveFilters = (identity: string): Filter[] =>
  [COMPARED, WALLET].map((kinds) => ({ authors: [identity], kinds, limit: 1 }));

/** Any profile or list that is dated `since` or later. */
export const recentFilter = (identity: string, since: number): Filter => ({
  authors: [identity],
  kinds: COMPARED,
  since,
  limit: 20,
});

export function filterAt(identity: string, { kind, d }: EventAddress): Filter {
  // A set with no `d` tag has the address '', but does not match a filter for that.
  if (isAddressable(kind) && (d === '' || d.length > MAX_D_LENGTH)) return storedFilter(identity, [kind]);
  return { authors: [identity], kinds: [kind], ...(d !== '' && { '#d': [d] }), limit: 3 };
}

/** What an event would replace or delete. */
export function filtersAbout(identity: string, event: EventTemplate): Filter[] {
  if (!kindRow(event.kind).deletes) return [filterAt(identity, addressOf(event))];
  const named = [...new Set(namedIds(event).filter(isHex32))].slice(0, MAX_IDS);
  return inChunks(named, IDS_A_FILTER).map((ids) => ({ authors: [identity], ids, limit: ids.length }));
}
