import { backoff, elapsed, type Timings } from '../timings.js';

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
