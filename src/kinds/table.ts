import type { KindRange } from '../request/limits.js';

export const HTTP_LOGIN = 27235;
export const RELAY_LOGIN = 22242;
export const BLOSSOM_LOGIN = 24242;

/** What some kinds are for, in words that follow "sign". */
const ORDINARY: [string, number[]][] = [
  ['notes', [1]],
  ['old-style direct messages', [4]],
  ['reposts', [6, 16]],
  ['reactions', [7, 17]],
  ['private messages', [13, 14, 15, 1059]],
  ['pictures', [20]],
  ['comments', [1111]],
  ['reports', [1984]],
  ['zap requests', [9734]],
  ['the mute list', [10000]],
  ['bookmarks and other lists', [10001, 10003, 10004, 10005, 10015, 10030, 30000, 30003, 30015, 30030]],
  ['lists of blocked and search relays', [10006, 10007]],
  ['relay sets', [30002]],
  ['relay logins', [RELAY_LOGIN]],
  ['articles', [30023, 30024]],
  ['app settings', [30078]],
];

/** One bad event of these kinds can destroy data, move money or log in elsewhere. An allow rule must name them. */
const SENSITIVE: [string, number[]][] = [
  ['the profile', [0]],
  ['the follow list', [3]],
  ['deletions', [5]],
  ['requests to vanish', [62]],
  ['the relay list', [10002]],
  ['the list of message relays', [10050]],
  ['wallet events', [375, 7374, 7375, 7376, 9321, 10019, 13194, 17375, 23194, 23195, 23196, 23197, 37375]],
  ['Blossom logins', [BLOSSOM_LOGIN]],
  ['HTTP logins', [HTTP_LOGIN]],
];

const byKind = (groups: [string, number[]][]) =>
  new Map(groups.flatMap(([purpose, kinds]) => kinds.map((kind) => [kind, purpose] as const)));

const PURPOSES = byKind([...ORDINARY, ...SENSITIVE]);

export const SENSITIVE_KINDS: ReadonlySet<number> = new Set(byKind(SENSITIVE).keys());

export const purposeOf = (kind: number): string | undefined => PURPOSES.get(kind);

/** Whether `kind` is listed by itself. A range that happens to hold it does not name it. */
export const namesKind = (ranges: KindRange[] | undefined, kind: number): boolean =>
  ranges?.some(([from, to]) => from === kind && to === kind) ?? false;

export const eachKind = (...kinds: number[]): KindRange[] => kinds.map((kind) => [kind, kind]);
