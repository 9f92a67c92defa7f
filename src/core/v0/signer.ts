import type { NostrEvent } from '../nostr/event.js';
import type { CipherRequest, SigningRequest } from './request.js';

export interface SignerHealth {
  state: 'ready' | 'busy' | 'offline';
  /** What the owner should know or do, such as "waiting for the device: press its button". May hold a device's text. */
  detail: string | null;
  lastError: string | null;
  /** Why it is offline, where that has a remedy of its own. */
  code?: 'locked' | 'other-key' | 'signing-disabled';
}

export interface SignerCall {
  /** Aborted when the request expires, its client is revoked or the vault is locked. Nothing is released after that. */
  signal: AbortSignal;
  /** Adds a fact to the request's transcript record, such as the digest that a device computes. */
  note(name: string, value: string): void;
  /** The event holds secrets, so a device's own words about it are not passed on. */
  confidential?: boolean;
}

/**
 * One identity's key, wherever it is kept.
 *
 * A signer refuses a request whose `signer.pubkey` is not its own, and computes the event id itself. It rejects with
 * a `Failure` whose message can go to the client and the transcript. The caller verifies every event that it returns.
 */
export interface Signer {
  sign(request: SigningRequest, call: SignerCall): Promise<NostrEvent>;
  /** Absent when the route cannot encrypt or decrypt. */
  cipher?(request: CipherRequest, call: SignerCall): Promise<string>;
  health(): SignerHealth;
  close(): Promise<void>;
}
