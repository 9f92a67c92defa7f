// The check of what a device returns. It is apart from `v0/signer.ts` so that a bunker with no device never loads it.
import { schnorr } from '@noble/curves/secp256k1.js';
import { fromHex, type NostrEvent } from '../nostr/event.js';
import type { SigningRequest } from '../v0/request.js';
import { checkSigned, type VerifyHash } from '../v0/signer.js';

export const referenceVerify: VerifyHash = (hash, pubkey, sig) =>
  /^[0-9a-f]{128}$/.test(sig) && schnorr.verify(fromHex(sig), fromHex(hash), fromHex(pubkey));

/** Returns exactly the event that `request` asked for, signed by its key, or throws an error that names the difference. */
export function verifySigned(request: SigningRequest, event: NostrEvent): NostrEvent {
  return checkSigned(request, event, referenceVerify);
}
