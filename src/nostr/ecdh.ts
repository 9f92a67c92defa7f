import { createECDH } from 'node:crypto';
import { Failure } from '../failure.js';
import { fromHex } from './event.js';
import { native } from './native.js';

/** Which library does ECDH here. Both are made for secret keys; OpenSSL is the slower. */
export const ecdhLibrary = native ? 'libsecp256k1' : 'openssl';

export function opensslSharedX(secret: Uint8Array, point: Uint8Array): Uint8Array {
  const ecdh = createECDH('secp256k1');
  ecdh.setPrivateKey(secret);
  return ecdh.computeSecret(point);
}

/** The x coordinate of the ECDH point: the secret that NIP-04 and NIP-44 both start from. */
export function sharedX(secret: Uint8Array, pubkey: string): Uint8Array {
  const point = fromHex(`02${pubkey}`);
  try {
    if (!native) return opensslSharedX(secret, point);
    const options = { hashfn: (x: Uint8Array) => x, xbuf: new Uint8Array(32), ybuf: new Uint8Array(32) };
    return native.ecdh(point, secret, options, new Uint8Array(32));
  } catch {
    throw new Failure("the other party's public key is not a point on the curve");
  }
}
