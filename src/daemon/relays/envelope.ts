import type { MessageId, RequestMessage } from '../../core/nip46/message.js';
import type { Cipher } from '../../core/nostr/cipher.js';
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
