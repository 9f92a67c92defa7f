import { createHash, createPrivateKey, createPublicKey, type KeyObject, sign } from 'node:crypto';
import type { SignBase } from './signature.js';

export interface Ed25519Jwk {
  kty: 'OKP';
  crv: 'Ed25519';
  x: string;
}

/** What comes before the 32 secret bytes in PKCS #8 (RFC 8410). */
const PKCS8_HEAD = Buffer.from('302e020100300506032b657004220420', 'hex');

function privateKey(secret: Uint8Array): KeyObject {
  const key = Buffer.concat([PKCS8_HEAD, secret]);
  try {
    return createPrivateKey({ key, format: 'der', type: 'pkcs8' });
  } finally {
    key.fill(0);
  }
}

/** `secret` is 32 random bytes. */
export const ed25519Signer =
  (secret: Uint8Array): SignBase =>
  (base) =>
    sign(null, base, privateKey(secret));

export const ed25519Jwk = (publicKey: Uint8Array): Ed25519Jwk => ({
  kty: 'OKP',
  crv: 'Ed25519',
  x: Buffer.from(publicKey).toString('base64url'),
});

export const ed25519PublicKey = (secret: Uint8Array): Buffer =>
  createPublicKey(privateKey(secret)).export({ format: 'der', type: 'spki' }).subarray(-32);

/** RFC 7638's, which is the key's `keyid`. */
export const thumbprint = ({ crv, kty, x }: Ed25519Jwk): string =>
  createHash('sha256').update(JSON.stringify({ crv, kty, x })).digest('base64url');
