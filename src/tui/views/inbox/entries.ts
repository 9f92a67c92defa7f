import { useEffect, useState } from 'react';
import type { PendingRow } from '../../../control/methods/pending.js';
import type { Entry as EntryOf } from '../../../review/entries.js';
import { GONE_MS } from '../../../review/waiting.js';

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
