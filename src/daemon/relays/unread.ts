import type { NostrEvent } from '../../core/nostr/event.js';
import type { Uses } from '../parts.js';
import { FRESHNESS_MS } from './envelope.js';

const MOST = 10_000;

/** The requests of paired apps that wait for the sealed vault. Nothing is known of them but that they are genuine. */
export class Unread {
  readonly #requests = new Map<string, { dated: number }>();

  constructor(private readonly parts: Uses<'changes' | 'now'>) {}

  /** Takes a verified event. A copy is no news, and nor is one too old to be served, which anyone can replay. */
  add({ id, created_at }: NostrEvent): void {
    const request = { dated: created_at * 1000 };
    if (this.#requests.has(id) || !this.#isFresh(request)) return;
    for (const [oldest, it] of this.#requests) {
      if (this.#requests.size < MOST && this.#isFresh(it)) break;
      this.#requests.delete(oldest);
    }
    this.#requests.set(id, request);
    this.parts.changes.emit('pending');
  }

  /** Those that an unlock would still serve. Each is the same object at every call. */
  list(): object[] {
    return [...this.#requests.values()].filter((request) => this.#isFresh(request));
  }

  clear(): void {
    this.#requests.clear();
  }

  #isFresh({ dated }: { dated: number }): boolean {
    return Math.abs(dated - this.parts.now()) <= FRESHNESS_MS;
  }
}
