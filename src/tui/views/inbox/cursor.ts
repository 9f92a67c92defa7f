import { useEffect, useMemo, useState } from 'react';
import { type Entry as EntryOf, entriesOf, heldTo, isArriving } from '../../../core/review/entries.js';
import { changeText, GONE_MS } from '../../../core/review/pacing.js';
import type { PendingRow } from '../../../daemon/acts/pending.js';
import type { Link } from '../../link.js';
import { useLive } from '../../shell.js';

export type Entry = EntryOf<PendingRow>;

/** The requests that wait. While a burst arrives they are read again and again, to see it end. */
export function usePending(link: Link) {
  async function read() {
    const readAt = Date.now();
    const rows = await link.call('pending.list', {});
    const entries = entriesOf(rows);
    return { rows, entries, arriving: entries.filter((entry) => isArriving(entry, readAt)) };
  }
  return useLive(link, 'pending', ['pending', 'signers', 'lock'], read, (it) => it.arriving.length > 0 && 'soon').value;
}

export type Pending = ReturnType<typeof usePending>;

interface Cursor {
  id: string;
  place: number;
  mayGo: boolean;
  /** The requests that its review opened with. It has none while a burst is still arriving. */
  opened?: Set<string>;
  /** Its first request as the owner has read it. */
  read?: PendingRow;
}

/**
 * The selection stays on its requests whatever arrives. When the owner settles them, the next entry takes their place.
 * When they go by themselves, nothing is selected for a moment: a key that was meant for them must not land on others.
 */
export function useCursor(pending: Pending) {
  const entries = pending?.entries;
  const [cursor, setCursor] = useState<Cursor>();
  const whole = entries?.find(({ id }) => id === cursor?.id);
  const opened = cursor?.opened;
  const entry = useMemo(() => (whole && opened ? heldTo(whole, opened) : whole), [whole, opened]);
  const index = entries?.findIndex(({ id }) => id === entry?.id) ?? -1;
  const select = (place: number) => {
    // An arrow at the end of the list must not open the review anew, with more in it.
    if (place === index) return;
    const next = entries?.[Math.min(place, entries.length - 1)];
    setCursor(next && { id: next.id, place, mayGo: next.first.state !== 'asking' });
  };
  if (cursor && entry && !opened && !pending?.arriving.includes(entry)) {
    setCursor({ ...cursor, opened: new Set(entry.rows.map(({ id }) => id)), read: entry.first });
  }
  const gone = entries !== undefined && index < 0 && cursor?.mayGo === false;
  if (index >= 0 && cursor && cursor.place !== index) setCursor({ ...cursor, place: index });
  if (entries && index < 0 && !gone && (cursor || entries.length > 0)) select(cursor?.place ?? 0);

  useEffect(() => {
    const timer = gone ? setTimeout(() => setCursor((it) => it && { ...it, mayGo: true }), GONE_MS) : undefined;
    return () => clearTimeout(timer);
  }, [gone]);

  /** Call with `true` on deciding the selected entry, and with `false` if some of it is still waiting afterwards. */
  const expectGone = (id: string, mayGo: boolean) => setCursor((it) => (it?.id === id ? { ...it, mayGo } : it));
  const changed = entry && changeText(cursor?.read, entry.first);
  const acceptChange = () => setCursor((it) => it && { ...it, read: entry?.first });
  return { entry, index, gone, opened, changed, acceptChange, select, expectGone };
}
