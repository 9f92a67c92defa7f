import { count, fullKey } from '../kinds/words.js';
import { type KeyMethod, reveals } from '../sorts/table.js';
import { clientLabel, type Named, visible } from '../text/visible.js';
import type { ReviewPart } from './review.js';
import { expiredText, isAbandoned, SHOWN_EXPIRED, TRY_AGAIN } from './waiting.js';

/** As much of a pending request as grouping needs. */
interface Waiting {
  id: string;
  digest: string;
  clientRef: string;
  identity: string;
  method: KeyMethod;
  peer: string | null;
  summary: string;
  warnings: string[];
  state: string;
  askedAt: number;
}

/** One row of the inbox, and one decision: a request, or one app's decrypts of one sort. */
export interface Entry<Row extends Waiting = Waiting> {
  id: string;
  first: Row;
  rows: Row[];
  /** How many like them came after its review was opened. They wait for the next. */
  later?: number;
}

const isOwnData = ({ peer, identity }: Waiting) => peer === identity;

/** A request with a warning is never folded in, and the owner's own data never hides among other people's messages. */
function entryId(row: Waiting): string {
  if (!reveals(row.method) || row.warnings.length > 0) return row.id;
  return [row.clientRef, row.method, isOwnData(row), row.state].join(' ');
}

export function entriesOf<Row extends Waiting>(rows: Row[]): Entry<Row>[] {
  const entries = new Map<string, Entry<Row>>();
  for (const row of rows) {
    const id = entryId(row);
    const entry = entries.get(id) ?? { id, first: row, rows: [] };
    entries.set(id, entry);
    entry.rows.push(row);
  }
  return [...entries.values()];
}

/** A burst is over after this pause. One that never pauses is cut off after the longer time. */
export const BURST = { pauseMs: 500, mostMs: 5000 };

/**
 * A group's review is fixed as it opens, so it should not open on the first few of a burst. `readAt` is when the list
 * was asked for: a list that has only grown old says nothing of a pause.
 */
export function isArriving({ id, first, rows }: Entry<Waiting & { createdAt: number }>, readAt: number): boolean {
  const last = rows.at(-1) ?? first;
  return (
    id !== first.id && Math.abs(readAt - first.createdAt) < BURST.mostMs && readAt - last.createdAt < BURST.pauseMs
  );
}

/** What is left of the requests that a review opened with, if any is. */
export function heldTo<Row extends Waiting>(entry: Entry<Row>, opened: ReadonlySet<string>): Entry<Row> | undefined {
  const rows = entry.rows.filter(({ id }) => opened.has(id));
  return rows[0] && { id: entry.id, first: rows[0], rows, later: entry.rows.length - rows.length };
}

export const laterText = (later: number): string => `${count(later, 'more waits', 'more wait')} for the next review`;

/** What remembering a decision does at once. Its rule reaches further than the review. */
export function rememberingText({ rows, later }: Entry, effect: 'allow' | 'deny'): string {
  const [these, them] = rows.length > 1 ? [`these ${rows.length}`, 'them'] : ['this', 'it'];
  const others = `others like ${them}${later ? `, including the ${later} that came later` : ''}`;
  return effect === 'allow'
    ? `Approves ${these} and settles ${others}. Guards still ask.`
    : `Denies ${these} and ${others}.`;
}

export function summaryOf({ first, rows }: Entry): string {
  if (rows.length === 1) return first.summary;
  if (isOwnData(first)) return `Decrypt ${count(rows.length, 'piece')} of your own private data`;
  return `Decrypt ${count(rows.length, 'message')} from ${count(new Set(rows.map((row) => row.peer)).size, 'key')}`;
}

/** The review of a group, given the fields of its first request's. */
export function groupParts(entry: Entry, fields: ReviewPart[]): ReviewPart[] {
  const senders = new Map<string, number>();
  for (const { peer } of entry.rows) senders.set(peer ?? '', (senders.get(peer ?? '') ?? 0) + 1);
  const cipher = entry.first.method.startsWith('nip44') ? 'NIP-44' : 'NIP-04';
  const quote = (text: string): ReviewPart => ({ role: 'quote', text });
  return [
    { role: 'summary', text: summaryOf(entry) },
    { role: 'detail', text: `${cipher}. The app gets to read them. One decision covers them all.` },
    ...fields.filter((part) => part.role === 'field' && part.label !== 'Digest'),
    { role: 'heading', text: 'From' },
    ...[...senders].map(([peer, total]) => quote(`${fullKey(peer)} ×${total}`)),
    { role: 'heading', text: 'Digests' },
    ...entry.rows.map(({ digest }) => quote(digest)),
  ];
}

export const givenUp = ({ rows }: Entry, now: number): boolean => rows.every((row) => isAbandoned(row, now));

export const appOf = (row: { client: string; clientName: string; clientNamedBy: Named['namedBy'] }): Named => ({
  name: row.clientName,
  namedBy: row.clientNamedBy,
  pubkey: row.client,
});

type Expired = Parameters<typeof appOf>[0] & { id: string; at: number; summary: string };

/** What a screen says of the requests that expired, if any did. */
export function expiredSummary({ requests, more }: { requests: Expired[]; more: boolean }, now: number) {
  if (requests.length === 0) return undefined;
  const row = (it: Expired) => ({ id: it.id, at: it.at, text: `${clientLabel(appOf(it))}: ${visible(it.summary)}` });
  return {
    text: `${expiredText(requests, more, now)} ${TRY_AGAIN}`,
    requests: requests.slice(0, SHOWN_EXPIRED).map(row),
  };
}
