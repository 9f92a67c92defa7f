import { EventEmitter, once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import * as z from 'zod';
import { Failure } from '../../core/failure.js';
import { writePrivateFile } from '../home/files.js';

/** So many wrong passphrases in a run are taken for typos. Each further one adds a step to the wait for the next try. */
const TYPOS = 2;
const DELAY_MS = { step: 250, most: 10_000 };
/** A run ends after this long without one. A right passphrase does not end it, or each restart of a service would. */
const RUN_MS = 3_600_000;
/** The counts that are recorded at once. */
const MILESTONE = /^(3|[125]0*)$/;
/** Any other is recorded after this much quiet, which doubles each time. */
const QUIET_MS = 15_000;
const MAX_WAITING = 8;

const time = z.number().min(0).max(8.64e15);
const runSchema = z.object({ count: z.int(), recorded: z.int(), first: time, last: time, purpose: z.string().max(40) });
type Run = z.infer<typeof runSchema>;
const NO_RUN: Run = { count: 0, recorded: 0, first: 0, last: 0, purpose: '' };

export interface Witness {
  now(): number;
  /** Returns whether it was recorded. If not, it is offered again later. `mayWait` is set for a typo. */
  record(detail: string, mayWait: boolean): boolean;
}

/** Checks passphrases one at a time, and counts, slows and records the wrong ones. Their text is never kept. */
export class Guesses {
  readonly #queue: { caller: AbortSignal | undefined }[] = [];
  readonly #moves = new EventEmitter().setMaxListeners(0);
  /** Stands in for the file while that cannot be written. */
  #unsaved: Run | undefined;
  #quietMs = QUIET_MS;
  #timer: NodeJS.Timeout | undefined;

  /** The run is kept at `path`, so that it holds for the next process too. */
  constructor(
    private readonly path: string,
    private readonly witness: Witness = { now: Date.now, record: () => false },
  ) {}

  /** `open` gives `null` for a wrong passphrase. `purpose` ends the record. A caller that leaves loses its turn. */
  async check<T>(purpose: string, caller: AbortSignal | undefined, open: () => Promise<T | null>): Promise<T> {
    const queue = this.#queue;
    // Every connection has one place, so a guesser who fills the queue cannot keep the owner out of it.
    if (queue.length >= MAX_WAITING && queue.some((it) => it.caller === caller)) {
      throw new Failure('Too many passphrases are being checked at once. Try again.');
    }
    const place = { caller };
    queue.push(place);
    try {
      while (queue[0] !== place) await once(this.#moves, 'left', { signal: caller });
      // Before the check, and for a right passphrase too: a guesser would not stay for a late "no".
      const delay = this.#delay();
      if (delay > 0) await sleep(delay, undefined, { signal: caller });
      const opened = await open();
      if (opened === null) {
        this.#count(purpose);
        throw new Failure('Wrong passphrase.', 'passphrase');
      }
      this.#record(false);
      return opened;
    } catch (error) {
      throw caller?.aborted ? caller.reason : error;
    } finally {
      queue.splice(queue.indexOf(place), 1);
      this.#moves.emit('left');
    }
  }

  #delay(): number {
    const [run, now] = [this.#load(), this.witness.now()];
    // The clock has been set back.
    if (run.last > now) this.#save({ ...run, last: now });
    return Math.min((run.count - TYPOS) * DELAY_MS.step, DELAY_MS.most) - Math.max(0, now - run.last);
  }

  #count(purpose: string): void {
    const [before, now] = [this.#load(), this.witness.now()];
    const isNew = before.count === 0 || (before.recorded === before.count && now - before.last >= RUN_MS);
    const run = isNew ? { ...NO_RUN, first: now } : before;
    const count = run.count + 1;
    this.#save({ ...run, count, last: now, purpose });
    if (MILESTONE.test(`${count}`)) this.#record(count <= TYPOS);
    if (isNew) this.#quietMs = QUIET_MS;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => {
      if (this.#record(count <= TYPOS)) this.#quietMs = Math.min(2 * this.#quietMs, RUN_MS);
    }, this.#quietMs).unref();
  }

  #record(mayWait: boolean): boolean {
    const run = this.#load();
    const { count, recorded, first, purpose } = run;
    if (recorded >= count) return false;
    const since = new Date(first).toISOString();
    const what =
      count === 1 ? `1 wrong passphrase at ${since},` : `${count} wrong passphrases since ${since}, the last`;
    if (!this.witness.record(`${what} ${purpose}`, mayWait)) return false;
    this.#save({ ...run, recorded: count });
    return true;
  }

  /** Neither a damaged file nor a full disk may keep the owner out. */
  #load(): Run {
    try {
      return this.#unsaved ?? runSchema.parse(JSON.parse(readFileSync(this.path, 'utf8')));
    } catch {
      return NO_RUN;
    }
  }

  #save(run: Run): void {
    try {
      writePrivateFile(this.path, `${JSON.stringify(run)}\n`);
      this.#unsaved = undefined;
    } catch {
      this.#unsaved = run;
    }
  }
}
