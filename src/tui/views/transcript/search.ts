import type { TranscriptRecord } from '../../../core/records/record.js';
import type { Link } from '../../link.js';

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
