import { useMemo, useState } from 'react';
import type { TranscriptRecord } from '../../../core/records/record.js';
import type { Link } from '../../link.js';
import { useLive } from '../../live.js';

interface RecordPage {
  /** Oldest first. */
  records: TranscriptRecord[];
  /** The share of the transcript that has been read, while more may come. */
  progress?: number;
}

/** How long a search reads before it shows what it has. */
const STEP_MS = 150;

/** The matches of one search. It remembers what it has read, so that scrolling on or a new record costs little. */
export class Search {
  #found: TranscriptRecord[] = [];
  /** Every match from `low` to `high` is in `#found`. */
  #read: { low: number; high: number } | undefined;
  #steps: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly link: Link,
    private readonly search: string,
    private readonly perCall: number,
  ) {}

  /** The last `size` matches under `before`, or the newest, after a little more reading. */
  step(before: number | undefined, size: number): Promise<RecordPage> {
    const page = this.#steps.then(() => this.#step(before, size));
    this.#steps = page.catch(() => {});
    return page;
  }

  async #step(before: number | undefined, size: number): Promise<RecordPage> {
    const ask = (from: { after?: number; before?: number }) =>
      this.link.call('log.search', { ...from, search: this.search, changes: true, limit: this.perCall });
    const page = () => this.#found.filter(({ seq }) => before === undefined || seq < before).slice(-size);
    const end = performance.now() + STEP_MS;

    let caughtUp = before !== undefined;
    // With no words every record matches, and the newest are one call away however many have come since.
    if (!caughtUp && !this.search) [this.#found, this.#read] = [[], undefined];
    while (!caughtUp && this.#read && performance.now() < end) {
      const { records, next, done } = await ask({ after: this.#read.high });
      this.#found.push(...records);
      this.#read.high = next;
      caughtUp = done;
      // A search that is left open must not grow for ever.
      const dropped = this.#found.splice(0, this.#found.length - size).at(-1);
      if (dropped) this.#read.low = dropped.seq + 1;
    }
    const wantsOlder = () => this.#read?.low !== 1 && page().length < size;
    while (!this.#read || (wantsOlder() && performance.now() < end)) {
      const { records, next, total } = await ask({ before: this.#read?.low });
      this.#found.unshift(...records);
      caughtUp ||= !this.#read;
      this.#read = { low: next, high: this.#read?.high ?? total };
    }
    const { low, high } = this.#read;
    return { records: page(), progress: wantsOlder() || !caughtUp ? 1 - low / (high + 1) : undefined };
  }
}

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
    (it) => it.progress !== undefined && 'now',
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
