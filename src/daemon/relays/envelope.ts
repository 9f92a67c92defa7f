import type { MessageId, RequestMessage } from '../../core/nip46/message.js';
import type { Cipher } from '../../core/nostr/cipher.js';
import type { NostrEvent } from '../../core/nostr/event.js';
import type { Uses } from '../parts.js';
import { markSeen } from '../store/requests.js';

/** How far a request's date may be from our clock, either way. */
export const FRESHNESS_MS = 10 * 60_000;

export const REMEMBER_MS = 3 * FRESHNESS_MS;

/** All that is needed to answer one request event. It is stored with a pending request. */
export interface ReturnAddress {
  eventId: string;
  /** The event's date in seconds, by the client's clock. */
  createdAt: number;
  /** When it arrived, by our clock. */
  heardAt?: number;
  messageId: MessageId;
  cipher: Cipher;
  transport: string;
  client: string;
  /** The relay that delivered it, by the name that `Network` stores. */
  relay: string;
}

/** A request event that has been verified and decrypted. */
export interface Envelope {
  from: ReturnAddress;
  message: RequestMessage;
}

/** Remembers the event for well past the last moment at which its date would let it be served. */
export function rememberEvent({ store, now }: Uses<'store' | 'now'>, address: ReturnAddress, paired: boolean): void {
  // A stranger's date is not allowed to say how long a row stays on our disk.
  const dated = Math.min(address.createdAt * 1000, paired ? Number.MAX_SAFE_INTEGER / 2 : now() + FRESHNESS_MS);
  markSeen(store, address, Math.ceil(Math.max(now(), dated)) + REMEMBER_MS);
}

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
