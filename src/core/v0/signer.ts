import { Failure } from '../failure.js';
import { eventId, type NostrEvent } from '../nostr/event.js';
import type { CipherRequest, RequestHead, SigningRequest } from './request.js';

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

export type VerifyHash = (hash: string, pubkey: string, sig: string) => boolean;

/** The event that `request` asks for, with this signature. It is not verified. */
export function withSignature({ signer: { pubkey }, event_template }: SigningRequest, sig: string): NostrEvent {
  const { created_at, kind, tags, content } = event_template;
  return { id: eventId(pubkey, event_template), pubkey, created_at, kind, tags, content, sig };
}

/**
 * Checks that `event` is exactly what `request` asked for, signed by its key, and throws a `Failure` that names the
 * difference otherwise. The result is built from the request, so nothing of the signer's but the signature is in it.
 */
export function checkSigned(request: SigningRequest, event: NostrEvent, verify: VerifyHash): NostrEvent {
  const expected = withSignature(request, event.sig);
  if (event.pubkey !== expected.pubkey) throw new Failure('the signer answered with another key than the pinned one');
  for (const field of ['kind', 'created_at', 'content', 'tags', 'id'] as const) {
    if (event[field] !== expected[field] && JSON.stringify(event[field]) !== JSON.stringify(expected[field])) {
      throw new Failure(`the signer altered the event: its ${field} field is not what was asked for`);
    }
  }
  if (!verify(expected.id, expected.pubkey, expected.sig)) throw new Failure('the signer gave an invalid signature');
  return expected;
}

export function checkAddressee(request: RequestHead, pubkey: string): void {
  if (request.signer.pubkey !== pubkey) throw new Failure("the request is for another key than this signer's");
}
