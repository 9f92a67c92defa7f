import type { NostrEvent } from '../../core/nostr/event.js';
import { meaningOf } from '../frames.js';
import type { Wire } from '../link.js';
import { backoff, elapsed } from '../timings.js';
import { CatchUp } from './catch-up.js';

/** About 17 KiB of filter. 1,000 clients then take four subscriptions, and strfry allows twenty. */
const KEYS_PER_SUBSCRIPTION = 250;
const FEWEST_KEYS_PER_SUBSCRIPTION = 8;

interface Options extends Wire {
  onEvent(event: NostrEvent): void;
  hasAuthenticated(keys: Iterable<string>): boolean;
  /** `authenticated` is how things stood when the REQ was sent. */
  onRefusal(words: string, keys: Set<string>, authenticated: boolean): void;
  onLive(roundTripMs: number): void;
  onStall(): void;
}

interface Req {
  id: string;
  keys: Set<string>;
  sentAt: number;
  authenticated: boolean;
  skipsStored: boolean;
}

/** The keys that share a subscription. */
interface Chunk {
  keys: Set<string>;
  live?: Req;
  dueAt: number;
  failures: number;
}

/**
 * Keeps a connection subscribed for its keys. A subscription can die unannounced, so each is replaced periodically:
 * the new one is opened before the old one is closed, and one at a time, to stay under the relay's cap.
 */
export class Subscriptions {
  #chunks: Chunk[] = [];
  #chunkSize = KEYS_PER_SUBSCRIPTION;
  #opening: { chunk: Chunk; req: Req } | undefined;
  #catchUp: CatchUp | undefined;
  #connected = false;
  #serial = 0;
  #skipsStoredUntil = 0;

  constructor(private readonly options: Options) {}

  /** Whether no subscription is missing. A key that was just added may still be on its way. */
  get complete(): boolean {
    return this.#chunks.every((chunk) => chunk.live);
  }

  get isEmpty(): boolean {
    return this.#chunks.length === 0;
  }

  get keys(): string[] {
    return this.#chunks.flatMap((chunk) => [...chunk.keys]);
  }

  isLive(key: string): boolean {
    return this.#chunks.some((chunk) => chunk.live?.keys.has(key));
  }

  /** The first few refusals are not failure yet: they are how a relay asks for AUTH. */
  isFailing(key: string): boolean {
    return this.#chunks.some((chunk) => chunk.failures > 3 && chunk.keys.has(key));
  }

  setKeys(keys: Iterable<string>): void {
    const added = new Set(keys);
    for (const chunk of this.#chunks) {
      for (const key of chunk.keys) {
        if (added.delete(key)) continue;
        chunk.keys.delete(key);
        chunk.dueAt = 0;
      }
      if (chunk.keys.size === 0) this.#discard(chunk);
    }
    for (const key of added) {
      let chunk = this.#chunks.find((candidate) => candidate.keys.size < this.#chunkSize);
      if (!chunk) {
        chunk = { keys: new Set(), dueAt: 0, failures: 0 };
        this.#chunks.push(chunk);
      }
      chunk.keys.add(key);
      chunk.dueAt = 0;
    }
    this.#next();
  }

  setConnected(connected: boolean): void {
    this.#connected = false;
    this.#catchUp?.finish();
    this.#connected = connected;
    this.#opening = undefined;
    this.#chunks = this.#chunks.map(({ keys }) => ({ keys, dueAt: 0, failures: 0 }));
    this.#next();
  }

  /** A key has authenticated. Only a first refusal is retried at once, or a relay that always refuses would spin us. */
  retryRefused(): void {
    for (const chunk of this.#chunks) if (chunk.failures === 1) chunk.dueAt = 0;
    this.#next();
  }

  renewAll(): void {
    for (const chunk of this.#chunks) Object.assign(chunk, { dueAt: 0, failures: 0 });
    this.#next();
  }

  /** A stored event that costs the connection would be sent again for each new subscription. */
  skipStored(): void {
    this.#skipsStoredUntil = elapsed() + this.options.timings.skipStoredMs;
  }

  tick(): void {
    const { eoseMs, unrefusedMs } = this.options.timings;
    this.#catchUp?.tick();
    const req = this.#opening?.req;
    const age = elapsed() - (req?.sentAt ?? elapsed());
    if (req?.skipsStored && age >= unrefusedMs) this.#onOpened();
    else if (req && age >= eoseMs) this.options.onStall();
    else this.#next();
  }

  onEvent(id: string, event: NostrEvent): void {
    if (!this.#catchUp?.onEvent(id, event)) this.options.onEvent(event);
  }

  onEose(id: string): void {
    this.#catchUp?.onEose(id);
    if (this.#opening?.req.id !== id) return;
    this.#opening.chunk.failures = 0;
    this.#onOpened();
  }

  onClosed(id: string, words: string): void {
    this.#catchUp?.onClosed(id);
    const refused = this.#opening?.req.id === id ? this.#opening : undefined;
    const chunk = refused?.chunk ?? this.#chunks.find((candidate) => candidate.live?.id === id);
    const req = refused?.req ?? chunk?.live;
    if (!chunk || !req) return;
    if (refused) this.#opening = undefined;
    else chunk.live = undefined;
    chunk.dueAt = elapsed() + backoff(chunk.failures++, this.options.timings);
    if (refused) this.#fitLimits(chunk, words);
    this.options.onRefusal(words, req.keys, req.authenticated);
    this.#next();
  }

  /** Relays older than CLOSED refuse a REQ with a NOTICE, which does not say what it is about. */
  onNotice(words: string): void {
    if (this.#opening && /\b(REQs?|filters?|subscriptions?)\b/i.test(words) && limitIn(words)) {
      const { req } = this.#opening;
      this.#close(req);
      this.onClosed(req.id, words);
    }
  }

  #onOpened(): void {
    if (!this.#opening) return;
    const { chunk, req } = this.#opening;
    this.#opening = undefined;
    this.#close(chunk.live);
    chunk.live = req;
    this.#next();
    this.options.onLive(elapsed() - req.sentAt);
  }

  #fitLimits(chunk: Chunk, words: string): void {
    const limit = limitIn(words);
    if (limit === 'subscriptions' && chunk.live) {
      // There is no room for the old and the new side by side.
      this.#close(chunk.live);
      chunk.live = undefined;
      chunk.dueAt = 0;
    } else if (limit === 'subscriptions' && this.#chunks.length > 1) {
      this.#regroup(this.#chunkSize * 2, chunk);
    } else if (limit === 'filter' && chunk.keys.size > FEWEST_KEYS_PER_SUBSCRIPTION) {
      this.#regroup(Math.ceil(chunk.keys.size / 2), chunk);
    }
  }

  /** The new groups inherit the backoff, in case no size suits the relay. */
  #regroup(size: number, { dueAt, failures }: Chunk): void {
    const { keys } = this;
    for (const chunk of this.#chunks) this.#discard(chunk);
    this.#chunkSize = size;
    for (let start = 0; start < keys.length; start += size) {
      this.#chunks.push({ keys: new Set(keys.slice(start, start + size)), dueAt, failures });
    }
  }

  #next(): void {
    if (!this.#connected || this.#opening || this.#catchUp) return;
    const time = elapsed();
    const chunk = this.#chunks.find((candidate) => candidate.dueAt <= time);
    if (!chunk) return;
    const id = `s${++this.#serial}`;
    const keys = new Set(chunk.keys);
    const skipsStored = time < this.#skipsStoredUntil;
    const req = { id, keys, sentAt: time, authenticated: this.options.hasAuthenticated(keys), skipsStored };
    this.#opening = { chunk, req };
    chunk.dueAt = time + this.options.timings.renewMs;
    const { kind, inbox, maxAgeSeconds } = this.options.traffic;
    // For requests, a `since` would hide those from a client whose clock is behind, and with them the reason.
    const since = inbox ? Math.floor(this.options.now() / 1000) - maxAgeSeconds : undefined;
    const filter = { kinds: [kind], '#p': [...keys], since };
    if (!skipsStored) {
      const onDone = (events: NostrEvent[]) => {
        this.#catchUp = undefined;
        for (const event of events) this.options.onEvent(event);
        this.#next();
      };
      this.#catchUp = new CatchUp({ ...this.options, id, filter, renews: chunk.live !== undefined, onDone });
    }
    this.options.send(JSON.stringify(['REQ', id, skipsStored ? { ...filter, limit: 0 } : filter]));
  }

  #discard(chunk: Chunk): void {
    this.#close(chunk.live);
    if (this.#opening?.chunk === chunk) {
      this.#close(this.#opening.req);
      this.#catchUp?.onClosed(this.#opening.req.id);
      this.#opening = undefined;
    }
    this.#chunks = this.#chunks.filter((other) => other !== chunk);
  }

  #close(req: Req | undefined): void {
    if (req) this.options.send(JSON.stringify(['CLOSE', req.id]));
  }
}

function limitIn(words: string): 'subscriptions' | 'filter' | undefined {
  if (/(too many|max).*(subscriptions|REQs)|subscriptions? (limit|count)/i.test(words)) return 'subscriptions';
  return meaningOf(words) === 'size' || /too many (tag|value|item|element)/i.test(words) ? 'filter' : undefined;
}
