import type { Logger } from 'pino';
import type { NostrEvent } from '../nostr/event.js';
import type { SignAuth } from './auth.js';
import type { Delivery, Outcome } from './delivery.js';
import type { SocketState } from './socket.js';
import type { Timings } from './timings.js';

export interface RelayHealth {
  /** `connected` means subscribed as well: a relay that is reached but will not let us listen stays `connecting`. */
  state: SocketState;
  latencyMs: number | null;
  /** Why the last connection failed or ended. */
  lastError: string | null;
  /** The last thing that the relay refused, in its own words. */
  lastRefusal: string | null;
}

/** Where an event was heard. The built-in relay has checked its signature, and knows where its sender is. */
export type Source = { url: string; verified: false } | { url: string; verified: true; fromThisMachine: boolean };

/** The way to one relay: over the network, or in-process to the built-in one. */
export interface Link {
  health(): RelayHealth;
  setKeys(keys: string[]): void;
  hearing(key: string): 'live' | 'waiting' | 'failing';
  publish(delivery: Delivery): void;
  tick(): void;
  /** Releases the replies that it still holds with this outcome. */
  close(outcome: Outcome): void;
}

/** What the pool gives its links. */
export interface LinkContext {
  log: Logger;
  timings: Timings;
  now(): number;
  proxy(): string | undefined;
  signAuth: SignAuth;
  admits(event: NostrEvent): boolean;
  onEvent(event: NostrEvent, source: Source): void;
  /** The health of a link, or the keys that it hears, may have changed. */
  onChange(): void;
}
