import type { RunningParts } from '../../bunker.js';
import type { NotifyEvent } from '../../config/schema.js';
import { type Notice, type Notifier, send } from './senders.js';

/** How long a state must last to be worth telling: a burst gathers, and a relay reconnects. At most the interval. */
export const SETTLE_MS: Record<NotifyEvent, number> = { pending: 1000, locked: 1000, relays_down: 15_000 };
/** The wait after a failure doubles from the first, or from the interval if that is shorter. */
const RETRY_MS = { first: 1000, longest: 5 * 60_000 };

/** Something that the owner is told of once: a request, or one spell of a state. */
export interface Subject {
  /** The same object for as long as it lasts. */
  key: object;
  /** It may yet end by itself, so it is no reason for a notice so far. */
  early?: boolean;
}

/** What is so at the moment of asking. */
export interface News {
  subjects(event: NotifyEvent): Subject[];
  notice(event: NotifyEvent): Notice;
}

/**
 * One event on its way to one notifier, so that a notifier that is down holds up no other. No notice is kept: each
 * try words a new one, so what has ended is never told, and what has piled up is told as one.
 */
export class Channel {
  readonly #told = new WeakSet<object>();
  /** Why the tries since the last good one failed. Each cause is logged once. */
  readonly #errors = new Set<string>();
  #failures = 0;
  #triedAt = -Infinity;
  #next: { at: number; timer: NodeJS.Timeout } | undefined;
  #sending = false;

  constructor(
    private readonly parts: RunningParts<'config' | 'store' | 'log'>,
    private readonly news: News,
    private readonly notifier: Notifier,
    readonly event: NotifyEvent,
    private readonly stop: AbortSignal,
  ) {}

  /** There may be something new. It waits for the interval, and not for the end of a longer backoff. */
  wake(): void {
    const { intervalMs } = this.parts.config.notify;
    this.#tryIn(Math.max(Math.min(SETTLE_MS[this.event], intervalMs), this.#triedAt + intervalMs - performance.now()));
  }

  /** Drops the try that is planned, and the backoff. */
  reset(): void {
    clearTimeout(this.#next?.timer);
    this.#next = undefined;
    this.#failures = 0;
  }

  /** After a reload, a failure is news again. */
  forgetErrors(): void {
    this.#errors.clear();
  }

  #tryIn(ms: number): void {
    const { notify } = this.parts.config;
    if (this.#sending || this.stop.aborted || !notify[this.notifier] || !notify.events.includes(this.event)) return;
    const at = performance.now() + ms;
    if (this.#next && this.#next.at <= at) return;
    clearTimeout(this.#next?.timer);
    this.#next = { at, timer: setTimeout(() => this.#try(), ms) };
  }

  async #try(): Promise<void> {
    this.#next = undefined;
    const untold = this.news.subjects(this.event).filter(({ key }) => !this.#told.has(key));
    if (untold.every(({ early }) => early)) {
      this.#failures = 0;
      if (untold.length > 0) this.wake();
      return;
    }
    this.#sending = true;
    this.#triedAt = performance.now();
    const error = await send(this.notifier, this.parts, this.news.notice(this.event), this.stop);
    this.#sending = false;
    if (this.stop.aborted) return;
    if (error === undefined) this.#taken(untold);
    else this.#failed(error);
    // For what came up meanwhile.
    const known = new Set(untold.map(({ key }) => key));
    if (this.news.subjects(this.event).some(({ key }) => !known.has(key) && !this.#told.has(key))) this.wake();
  }

  #taken(subjects: Subject[]): void {
    for (const { key } of subjects) this.#told.add(key);
    if (this.#errors.size > 0) this.parts.log.info({ event: this.event }, `the notify ${this.notifier} works again`);
    this.#errors.clear();
    this.#failures = 0;
  }

  #failed(error: string): void {
    const { config, log } = this.parts;
    const level = this.#errors.has(error) ? 'debug' : 'warn';
    log[level]({ event: this.event }, `the notify ${this.notifier} failed, and will be tried again: ${error}`);
    this.#errors.add(error);
    const first = Math.min(RETRY_MS.first, config.notify.intervalMs);
    this.#tryIn(Math.min(first * 2 ** this.#failures++, RETRY_MS.longest));
  }
}
