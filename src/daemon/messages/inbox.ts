import type { NostrEvent } from '../../core/nostr/event.js';
import { openWrap, type PrivateMessage, WRAPS } from '../../core/nostr/gift-wrap.js';
import type { KeyPair } from '../../core/nostr/schnorr.js';
import { elapsed } from '../../net/timings.js';
import { attempt, type Uses } from '../parts.js';
import { Recent } from '../relays/recent.js';
import { markSeen, wasSeen } from '../store/requests.js';
import { restoreGuard } from '../store/restores.js';

/** How far a message's own date may be from ours, either way. */
const FRESH_MS = 10 * 60_000;
/** Room for a reply that quotes our longest message. */
const MAX_WRAP_LENGTH = 64 * 1024;
const MAX_QUEUED = { wraps: 10_000, bytes: 16 * 1024 * 1024 };
/** Opening wraps gets a fifth of the time at most, so that strangers cannot hold up signing. */
const WORK_MS = 4;
const REST_MS = 16;

/** Someone whose messages count. */
export interface Listener {
  readonly addedAt: number;
  hear(text: string): void;
}

/** Opens gift wraps, and passes on each new and recent message of an approver, once. */
export class Inbox {
  readonly #queue: NostrEvent[] = [];
  readonly #opened: PrivateMessage[] = [];
  /** For when the disk is full, and `lock` must still work. */
  readonly #heard = new Recent<true>(1000);
  readonly #predatesRestore: ReturnType<typeof restoreGuard>;
  #bytes = 0;
  #overflowed = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly parts: Uses<'store' | 'log' | 'now'>,
    private readonly key: KeyPair,
    private readonly listenerOf: (author: string) => Listener | undefined,
    /** There is room again for the wraps that were turned away. */
    private readonly onRoom: () => void,
  ) {
    this.#predatesRestore = restoreGuard(parts.store, FRESH_MS);
  }

  /** False when there is no room. */
  take(wrap: NostrEvent): boolean {
    const size = sizeOf(wrap);
    if (size > MAX_WRAP_LENGTH) return true;
    if (this.#queue.length >= MAX_QUEUED.wraps || this.#bytes + size > MAX_QUEUED.bytes) {
      this.#overflowed = true;
      return false;
    }
    this.#queue.push(wrap);
    this.#bytes += size;
    this.#timer ??= setTimeout(() => this.#work(), REST_MS);
    return true;
  }

  close(): void {
    clearTimeout(this.#timer);
  }

  #work(): void {
    const end = elapsed() + WORK_MS;
    const before = this.#opened.length;
    do {
      const wrap = this.#queue.shift();
      if (!wrap) break;
      this.#bytes -= sizeOf(wrap);
      const message = openWrap(wrap, this.key, (author) => this.listenerOf(author) !== undefined);
      if (message) this.#opened.push(message);
    } while (elapsed() < end);
    this.#timer = this.#queue.length > 0 ? setTimeout(() => this.#work(), REST_MS) : undefined;
    if (!this.#timer && this.#overflowed) {
      this.#overflowed = false;
      this.onRoom();
    }
    // A relay hands over what it has stored by the dates of the wraps, which are random. So a run of messages is
    // gathered and put in order: a no that was written before a yes must win.
    if (this.#timer && this.#opened.length > before) return;
    for (const message of this.#opened.splice(0).sort((a, b) => a.createdAt - b.createdAt)) {
      attempt(this.parts, 'error', "read an approver's message", () => this.#pass(message));
    }
  }

  #pass({ id, author, createdAt, text }: PrivateMessage): void {
    const { store, log, now } = this.parts;
    const listener = this.listenerOf(author);
    const seen = { eventId: id, createdAt };
    if (!listener || this.#heard.get(id) || wasSeen(store, seen)) return;
    const time = createdAt * 1000;
    // One that is dated ahead is marked too, or it would count once its time had come.
    this.#heard.set(id, true);
    attempt(this.parts, 'debug', "note an approver's message", () => {
      const until = Math.min(Math.max(time, now()) + WRAPS.maxAgeSeconds * 1000, Number.MAX_SAFE_INTEGER);
      store.commit(() => markSeen(store, seen, until));
    });
    if (createdAt < Math.floor(listener.addedAt / 1000) || this.#predatesRestore(time, now())) return;
    if (Math.abs(now() - time) <= FRESH_MS) listener.hear(text);
    else log.warn({ approver: author }, "ignored an approver's message: it is old, or their clock or ours is wrong");
  }
}

const sizeOf = ({ content, tags }: NostrEvent): number => content.length + JSON.stringify(tags).length;
