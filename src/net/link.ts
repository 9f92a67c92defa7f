import type { Logger } from 'pino';
import type { EventTemplate, NostrEvent } from '../core/nostr/event.js';
import type { Delivery, Outcome } from './delivery.js';
import type { Traffic } from './frames.js';
import type { SocketState } from './socket.js';
import type { Timings } from './timings.js';

export interface RelayHealth {
  /** `connected` means subscribed and proven: a relay that is reached but does not carry a probe stays `connecting`. */
  state: SocketState;
  latencyMs: number | null;
  /** Why the last connection failed or ended. */
  lastError: string | null;
  /** The last thing that the relay refused, in its own words. */
  lastRefusal: string | null;
  /** What is wrong with it that lasts, in our words. */
  problem: string | null;
}

/** `waiting` for the subscription, then `proving` while a probe is on its way. */
export type Hearing = 'live' | 'waiting' | 'proving' | 'failing';

/** Where an event was heard. The built-in relay has checked its signature, and knows where its sender is. */
export type Source = { url: string; verified: false } | { url: string; verified: true; fromThisMachine: boolean };

/** The way to one relay: over the network, or in-process to the built-in one. */
export interface Link {
  health(): RelayHealth;
  setKeys(keys: string[]): void;
  hearing(key: string): Hearing;
  publish(delivery: Delivery): void;
  tick(): void;
  /** Releases the replies that it still holds with this outcome. */
  close(outcome: Outcome): void;
}

/** `undefined` when the key is not to be had just now, as while the vault is sealed. `never` for an identity's key. */
export type SignAuth = (transport: string, template: EventTemplate) => NostrEvent | 'never' | undefined;

/** `undefined` when the key is not to be had just now. */
export type SignProbe = (transport: string, template: EventTemplate) => NostrEvent | undefined;

/** What the pool gives its links. */
export interface LinkContext {
  log: Pick<Logger, 'info' | 'warn' | 'error'>;
  timings: Timings;
  traffic: Traffic;
  now(): number;
  proxy(): string | undefined;
  signAuth: SignAuth;
  /** With it, a relay counts as connected only once a probe has gone through it. Without it, its word is taken. */
  signProbe?: SignProbe;
  /** Whether this event has been dealt with, so that what a relay has stored before it need not be fetched again. */
  isKnown(event: NostrEvent): boolean;
  /** Asked before the built-in relay spends a signature check on an event for us. */
  admits(event: NostrEvent): boolean;
  /** A well-formed event of the traffic's kind. It may be a duplicate, and unless `verified` it may be forged. */
  onEvent(event: NostrEvent, source: Source): void;
  /** The health of a link, or the keys that it hears, may have changed. */
  onChange(): void;
}

/** What each part of one connection is given. */
export interface Wire extends Pick<LinkContext, 'timings' | 'traffic' | 'now' | 'signAuth' | 'isKnown'> {
  url: string;
  send(text: string): void;
}

/** What the owner should know of a relay, in one line. Empty when all is well. */
export function troubleOf({ state, problem, lastError, lastRefusal }: RelayHealth): string {
  const present = problem ?? (state === 'connected' ? null : lastError);
  const refusal = lastRefusal && !present?.includes(lastRefusal) && `last refusal: ${lastRefusal}`;
  return [present, refusal].filter(Boolean).join('; ');
}

/** A relay that is reached and does not work is `connecting` to a script, which would mislead a person. */
export const stateWord = ({ state, problem }: RelayHealth): string =>
  state === 'connecting' && problem ? 'unusable' : state;
