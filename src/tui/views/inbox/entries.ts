import { useEffect, useState } from 'react';
import { Failure } from '../../../core/failure.js';
import { decidedText } from '../../../core/review/decided.js';
import { type Entry as EntryOf, summaryOf } from '../../../core/review/entries.js';
import { GONE_MS } from '../../../core/review/waiting.js';
import type { PendingRow } from '../../../daemon/acts/pending.js';
import type { Params } from '../../../daemon/acts/table.js';
import type { Link } from '../../link.js';

export type Entry = EntryOf<PendingRow>;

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

export type Ruling = Omit<Params<'pending.decide'>, 'items'>;

/** Sends the owner's decision. Resolves to what to tell them, and whether that is all good news. */
export async function send(link: Link, entry: Entry, ruling: Ruling): Promise<{ text: string; good: boolean }> {
  const items = entry.rows.map(({ id, digest }) => ({ id, digest }));
  const outcome = await link.call('pending.decide', { items, ...ruling });
  const { text, news } = decidedText(outcome, ruling, summaryOf(entry), 'press A');
  if (news === 'bad') throw new Failure(text);
  return { text, good: news === 'good' };
}
