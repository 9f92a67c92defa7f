import { randomBytes } from 'node:crypto';
import * as libsecp from 'tiny-secp256k1';
import { Failure } from '../failure.js';
import { type EventTemplate, eventId, fromHex, isHex32, type NostrEvent, sha256Hex, toHex } from './event.js';
import { native } from './native.js';
import { randomNonce } from './random.js';

export interface KeyPair {
  secret: Uint8Array;
  pubkey: string;
}

export const isSecretKey = (bytes: Uint8Array): boolean => libsecp.isPrivate(bytes);

/** Whether this is lower-case hex for a point on the curve. */
export const isPublicKey = (hex: string): boolean => isHex32(hex) && libsecp.isXOnlyPoint(fromHex(hex));

export function checkedSecret(secret: Uint8Array): Uint8Array {
  if (!isSecretKey(secret)) throw new Failure('That is not a valid secret key: its value is outside the curve.');
  return secret;
}

export function keyPair(secret: Uint8Array): KeyPair {
  return { secret, pubkey: toHex(libsecp.xOnlyPointFromScalar(secret)) };
}

export function generateKeyPair(): KeyPair {
  const secret = randomBytes(32);
  return isSecretKey(secret) ? keyPair(secret) : generateKeyPair();
}

/** BIP-340, with fresh auxiliary randomness. `hash` and the result are hex. */
export function signHash(hash: string, secret: Uint8Array): string {
  return toHex(libsecp.signSchnorr(fromHex(hash), secret, randomNonce(32)));
}

const CHALLENGE_TAG = sha256Hex('BIP0340/challenge').repeat(2);

/**
 * BIP-340's verification: s⋅G − e⋅P must be the point with an even y whose x is r. Every value in it is public, and
 * on native point arithmetic it takes a third of the time. The library throws for a key off the curve, an s past the
 * order and the point at infinity, and an r past the field equals no x.
 */
export function verifyHash(hash: string, pubkey: string, sig: string): boolean {
  if (!isHex32(hash) || !isHex32(pubkey) || !/^[0-9a-f]{128}$/.test(sig)) return false;
  try {
    if (!native) return libsecp.verifySchnorr(fromHex(hash), fromHex(pubkey), fromHex(sig));
    const [r, s] = [sig.slice(0, 64), sig.slice(64)];
    const e = sha256Hex(fromHex(CHALLENGE_TAG + r + pubkey + hash));
    // P has an even y, so the prefix for an odd one gives −P.
    const minusEP = native.publicKeyTweakMul(fromHex(`03${pubkey}`), fromHex(e), false);
    return toHex(native.publicKeyTweakAdd(minusEP, fromHex(s), true)) === `02${r}`;
  } catch {
    return false;
  }
}

export function signEvent(template: EventTemplate, { secret, pubkey }: KeyPair): NostrEvent {
  const { created_at, kind, tags, content } = template;
  const id = eventId(pubkey, template);
  return { id, pubkey, created_at, kind, tags, content, sig: signHash(id, secret) };
}

export function verifyEvent(event: NostrEvent): boolean {
  return event.id === eventId(event.pubkey, event) && verifyHash(event.id, event.pubkey, event.sig);
}
