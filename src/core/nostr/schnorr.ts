import { randomBytes } from 'node:crypto';
import { Failure } from '../failure.js';
import { curve } from './curve/library.js';
import type { PreparedKey } from './curve/operations.js';
import { type EventTemplate, eventId, fromHex, isHex32, type NostrEvent, randomNonce, toHex } from './event.js';

export interface KeyPair {
  secret: Uint8Array;
  pubkey: string;
  /** For a key that signs often, it halves the work. It holds a copy of the secret. */
  prepared?: PreparedKey;
}

export const isSecretKey = (bytes: Uint8Array): boolean => curve.isSecret(bytes);

/** Whether this is lower-case hex for a point on the curve. */
export const isPublicKey = (hex: string): boolean => isHex32(hex) && curve.isPublic(fromHex(hex));

export function checkedSecret(secret: Uint8Array): Uint8Array {
  if (!isSecretKey(secret)) throw new Failure('That is not a valid secret key: its value is outside the curve.');
  return secret;
}

export function keyPair(secret: Uint8Array): KeyPair {
  return { secret, pubkey: toHex(curve.publicOf(secret)) };
}

export const prepare = (key: KeyPair): KeyPair => ({ ...key, prepared: curve.signingKey(key.secret) });

export function wipe({ secret, prepared }: KeyPair): void {
  secret.fill(0);
  prepared?.wipe();
}

export function generateKeyPair(): KeyPair {
  const secret = randomBytes(32);
  return isSecretKey(secret) ? keyPair(secret) : generateKeyPair();
}

const signWith = (key: PreparedKey, hash: string): string => toHex(key.sign(fromHex(hash), randomNonce(32)));

/** BIP-340, with fresh auxiliary randomness. `hash` and the result are hex. */
export function signHash(hash: string, secret: Uint8Array): string {
  const key = curve.signingKey(secret);
  try {
    return signWith(key, hash);
  } finally {
    key.wipe();
  }
}

export function verifyHash(hash: string, pubkey: string, sig: string): boolean {
  if (!isHex32(hash) || !isHex32(pubkey) || !/^[0-9a-f]{128}$/.test(sig)) return false;
  try {
    return curve.verify(fromHex(hash), fromHex(pubkey), fromHex(sig));
  } catch {
    return false;
  }
}

export function signEvent(template: EventTemplate, { secret, pubkey, prepared }: KeyPair): NostrEvent {
  const { created_at, kind, tags, content } = template;
  const id = eventId(pubkey, template);
  return { id, pubkey, created_at, kind, tags, content, sig: prepared ? signWith(prepared, id) : signHash(id, secret) };
}

export function verifyEvent(event: NostrEvent): boolean {
  return event.id === eventId(event.pubkey, event) && verifyHash(event.id, event.pubkey, event.sig);
}
