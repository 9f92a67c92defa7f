// When a publisher may send, and whose reply goes next.
import { backoff, elapsed, type Timings } from '../timings.js';

/** The gap between events to one relay: doubled when it complains, and shortened by each event that it takes. */
export class Pace {
  #gapMs = 0;
  #sentAt = 0;
  #slowedAt = 0;

  constructor(private readonly timings: Timings) {}

  get limited(): boolean {
    return this.#gapMs > 0;
  }

  /** How long until the next event may be sent. */
  get waitMs(): number {
    return this.limited ? this.#sentAt + this.#gapMs - elapsed() : 0;
  }

  onSent(): void {
    this.#sentAt = elapsed();
  }

  onTaken(): void {
    this.#gapMs = this.#gapMs < this.timings.paceMinMs / 20 ? 0 : this.#gapMs * 0.85;
  }

  /** A burst is refused many times over, and counts once: only an event sent at the present pace can slow it. */
  onLimited(sentAt: number = this.#sentAt): void {
    if (sentAt < this.#slowedAt) return;
    this.#gapMs = Math.min(this.timings.paceMaxMs, this.limited ? this.#gapMs * 2 : this.timings.paceMinMs);
    this.#slowedAt = elapsed();
  }
}

/** The clients that a relay says are not subscribed. However many replies wait for one, they try for it one at a time. */
export class Absences {
  readonly #clients = new Map<string, { tries: number; nextAt: number }>();

  constructor(private readonly timings: Timings) {}

  /** Whether a reply may try for this client now. Saying yes puts the next try off. */
  mayTry(client: string): boolean {
    const { tries, nextAt } = this.#clients.get(client) ?? { tries: 0, nextAt: 0 };
    if (elapsed() < nextAt) return false;
    this.#clients.set(client, { tries: tries + 1, nextAt: elapsed() + backoff(tries, this.timings) });
    return true;
  }

  /** Returns whether the client had been away. */
  onReturn(client: string): boolean {
    return this.#clients.delete(client);
  }

  /** Forgets the clients for which no reply has wanted to try. */
  tidy(): void {
    const longAgo = elapsed() - this.timings.retryMaxMs;
    for (const [client, { nextAt }] of this.#clients) if (nextAt < longAgo) this.#clients.delete(client);
  }
}

/** A queue that serves its owners in turn, and each owner's items in order. */
export class Turns<T> {
  readonly #lines = new Map<string, Set<T>>();

  get isEmpty(): boolean {
    return this.#lines.size === 0;
  }

  push(owner: string, item: T): void {
    this.#lines.getOrInsertComputed(owner, () => new Set()).add(item);
  }

  shift(): T | undefined {
    for (const [owner, line] of this.#lines) {
      for (const item of line) {
        line.delete(item);
        // A Map iterates in order of insertion, so this sends the owner to the back.
        this.#lines.delete(owner);
        if (line.size > 0) this.#lines.set(owner, line);
        return item;
      }
    }
    return undefined;
  }

  delete(owner: string, item: T): void {
    const line = this.#lines.get(owner);
    if (line?.delete(item) && line.size === 0) this.#lines.delete(owner);
  }
}
