import { useMemo, useState } from 'react';
import type { Link } from '../../link.js';
import { useLive } from '../../live.js';
import { Search } from './search.js';

/** How many more records are read when the selection nears the end of those that have been. */
const PAGE = 200;

/** `index` counts down from the newest record, or from the one under `before` while the list is held. */
interface Place {
  search: string;
  index: number;
  before?: number;
}

/**
 * The records that match `search`, newest first, and a selection among them. The selection may run ahead of what has
 * been read, so that no key is lost to a slow daemon. The list holds still off its first row, and once `hold` is set.
 */
export function useRecords(link: Link, search: string, hold: boolean) {
  const [stored, setPlace] = useState<Place>({ search, index: 0 });
  const place = stored.search === search ? stored : { search, index: 0 };
  const { before } = place;
  const size = PAGE * (1 + Math.floor((place.index + 1) / PAGE));
  const matches = useMemo(() => new Search(link, search, PAGE), [link, search]);
  const { value: page, error } = useLive(
    link,
    `${before} ${size} ${search}`,
    before === undefined ? ['log'] : [],
    () => matches.step(before, size),
    (it) => it.progress !== undefined,
  );
  // The rows that are being replaced stay up until they are, so that the screen does not blink.
  const [last, setLast] = useState(page);
  if (page && page !== last) setLast(page);
  const records = (error ? [] : ((page ?? last)?.records ?? [])).toReversed();
  const within = (index: number) => Math.max(0, Math.min(index, records.length - 1));

  if (page && records[0] && before === undefined && (hold || place.index > 0)) {
    setPlace({ ...place, before: records[0].seq + 1 });
  }

  function move(by: number): void {
    const index = page ? within(within(place.index) + by) : Math.max(0, place.index + by);
    setPlace({ search, index, before: index > 0 ? before : undefined });
  }

  return {
    records,
    index: within(place.index),
    held: before !== undefined,
    /** The share of the transcript that a search has read, until it is done. */
    progress: search ? (page ? page.progress : 0) : undefined,
    error,
    loaded: last !== undefined || error !== undefined,
    move,
  };
}
