import { useEffect, useState } from 'react';
import type { PendingRow } from '../../../control/methods/pending.js';
import { count, fullKey } from '../../../kinds/words.js';
import type { ReviewPart } from '../../../review/text.js';
import { reveals } from '../../../sorts/sorts.js';

/** One row of the inbox, and one decision: a request, or one app's decrypts of one sort. */
export interface Entry {
  id: string;
  first: PendingRow;
  rows: PendingRow[];
}

/** How long the place of a request that went away by itself stays empty. */
const GONE_MS = 1500;

const isOwnData = ({ peer, identity }: PendingRow) => peer === identity;

/** A request with a warning is never folded in, and the owner's own data never hides among other people's messages. */
function entryId(row: PendingRow): string {
  if (!reveals(row.method) || row.warnings.length > 0) return row.id;
  return [row.clientRef, row.method, isOwnData(row), row.state].join(' ');
}

export function entriesOf(rows: PendingRow[]): Entry[] {
  const entries = new Map<string, Entry>();
  for (const row of rows) {
    const id = entryId(row);
    const entry = entries.get(id) ?? { id, first: row, rows: [] };
    entries.set(id, entry);
    entry.rows.push(row);
  }
  return [...entries.values()];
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

/**
 * The selection stays on its entry whatever arrives. When the owner settles that entry, the next takes its place.
 * When it goes by itself, nothing is selected for a moment: a key that was meant for it must not land on another.
 */
export function useCursor(entries: Entry[] | undefined) {
  const [cursor, setCursor] = useState<{ id: string; place: number; mayGo: boolean }>();
  const index = entries?.findIndex(({ id }) => id === cursor?.id) ?? -1;
  const select = (place: number) => {
    const entry = entries?.[Math.min(place, entries.length - 1)];
    setCursor(entry && { id: entry.id, place, mayGo: entry.first.state !== 'asking' });
  };
  const gone = entries !== undefined && index < 0 && cursor?.mayGo === false;
  if (index >= 0 && cursor && cursor.place !== index) setCursor({ ...cursor, place: index });
  if (entries && index < 0 && !gone && (cursor || entries.length > 0)) select(cursor?.place ?? 0);

  useEffect(() => {
    const timer = gone ? setTimeout(() => setCursor((it) => it && { ...it, mayGo: true }), GONE_MS) : undefined;
    return () => clearTimeout(timer);
  }, [gone]);

  /** Call with `true` on deciding the selected entry, and with `false` if some of it is still waiting afterwards. */
  const expectGone = (id: string, mayGo: boolean) => setCursor((it) => (it?.id === id ? { ...it, mayGo } : it));
  return { entry: entries?.[index], index, gone, select, expectGone };
}
