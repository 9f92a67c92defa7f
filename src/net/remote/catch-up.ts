import type { NostrEvent } from '../../core/nostr/event.js';
import type { Wire } from '../link.js';
import { elapsed } from '../timings.js';

/** No relay in use stops at fewer stored events than this. */
const SMALLEST_PAGE = 20;
const MAX_EVENTS = 10_000;
const MAX_BYTES = 32 * 1024 * 1024;

interface Options extends Wire {
  /** The subscription, which stays open. */
  id: string;
  filter: object;
  /** It replaces one that was open all along, so what lies before a known event has been heard. */
  renews: boolean;
  /** Gets the events oldest first, once. */
  onDone(events: NostrEvent[]): void;
}

/**
 * What a relay has stored for a new subscription. Relays send that newest first, and only so many, so it is held back
 * while the older ones are fetched with `until`.
 */
export class CatchUp {
  /** In the relay's order. Each is its own key: by its id, a forged copy would displace the real one. */
  readonly #stored = new Map<string, NostrEvent>();
  /** What came after the subscription's EOSE. */
  readonly #live: NostrEvent[] = [];
  #page: { id: string; until?: number; count: number; oldest?: NostrEvent };
  #pages = 0;
  #events = 0;
  #bytes = 0;
  #heardAt = elapsed();

  constructor(private readonly options: Options) {
    this.#page = { id: options.id, count: 0 };
  }

  /** Returns whether the event is one of those that it holds back. */
  onEvent(id: string, event: NostrEvent): boolean {
    const page = this.#page;
    if (id !== page.id && id !== this.options.id) return false;
    const json = JSON.stringify(event);
    if (id === page.id) {
      this.#stored.set(json, event);
      if (!page.oldest || event.created_at <= page.oldest.created_at) page.oldest = event;
      page.count++;
      this.#heardAt = elapsed();
    } else this.#live.push(event);
    this.#bytes += json.length;
    if (++this.#events >= MAX_EVENTS || this.#bytes >= MAX_BYTES) this.finish();
    return true;
  }

  onEose(id: string): void {
    if (id !== this.#page.id) return;
    const until = this.#nextUntil();
    if (until === undefined) {
      this.finish();
      return;
    }
    this.#closePage();
    this.#page = { id: `${this.options.id}-${++this.#pages}`, until, count: 0 };
    this.#heardAt = elapsed();
    this.options.send(JSON.stringify(['REQ', this.#page.id, { ...this.options.filter, until }]));
  }

  onClosed(id: string): void {
    if (id === this.#page.id || id === this.options.id) this.finish();
  }

  tick(): void {
    if (this.#events > 0 && elapsed() - this.#heardAt >= this.options.timings.holdMs) this.finish();
  }

  finish(): void {
    this.#closePage();
    const stored = [...this.#stored.values()];
    // Within one second, the relay's order is all that there is to go by.
    const isOldestFirst = (stored[0]?.created_at ?? 0) < (stored.at(-1)?.created_at ?? 0);
    if (!isOldestFirst) stored.reverse();
    this.options.onDone([...stored.sort((a, b) => a.created_at - b.created_at), ...this.#live]);
  }

  #nextUntil(): number | undefined {
    const { count, oldest, until = Number.POSITIVE_INFINITY } = this.#page;
    if (!oldest || count < SMALLEST_PAGE || oldest.created_at > until) return undefined;
    if (oldest.created_at < this.options.now() / 1000 - this.options.traffic.maxAgeSeconds) return undefined;
    if (this.options.renews && this.options.isKnown(oldest)) return undefined;
    // The page may end in the middle of a second, so that one is asked for again, unless it filled the page.
    return Math.min(oldest.created_at, until - 1);
  }

  #closePage(): void {
    if (this.#page.id !== this.options.id) this.options.send(JSON.stringify(['CLOSE', this.#page.id]));
  }
}
