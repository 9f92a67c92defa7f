import { Failure } from '../failure.js';
import { eventId, type NostrEvent } from '../nostr/event.js';
import type { RequestHead, SigningRequest } from './request.js';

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
