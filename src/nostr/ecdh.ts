import { Failure } from '../failure.js';
import { curve } from './curve/choice.js';
import { fromHex } from './event.js';

/** The x coordinate of the ECDH point: the secret that NIP-04 and NIP-44 both start from. */
export function sharedX(secret: Uint8Array, pubkey: string): Uint8Array {
  try {
    return curve.sharedX(secret, fromHex(pubkey));
  } catch {
    throw new Failure("the other party's public key is not a point on the curve");
  }
}
