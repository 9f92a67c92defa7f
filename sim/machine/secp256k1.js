// Stands in for tiny-secp256k1, to sign on native point arithmetic: in WebAssembly it would take a fifth of a run.
// The signatures are real BIP-340 ones, and are verified as usual. This is not constant-time, and is for no real key.
import { hash } from 'node:crypto';
import * as libsecp from 'tiny-secp256k1';
import { native } from '../../dist/nostr/native.js';

export * from 'tiny-secp256k1';

const ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n;
const CHALLENGE_TAG = hash('sha256', 'BIP0340/challenge', 'buffer');

const points = new WeakMap();

const digest = (...parts) => hash('sha256', Buffer.concat(parts), 'buffer');
const toNumber = (bytes) => BigInt(`0x${Buffer.from(bytes).toString('hex')}`);

/** The x of `secret`⋅G, and the scalar that gives the point with that x and an even y. */
function evenPoint(secret) {
  const point = native.publicKeyCreate(secret);
  return { x: point.subarray(1), scalar: point[0] === 2 ? toNumber(secret) : ORDER - toNumber(secret) };
}

export function signSchnorr(message, secret, randomness) {
  if (!native) return libsecp.signSchnorr(message, secret, randomness);
  if (!points.has(secret)) points.set(secret, evenPoint(secret));
  const [key, nonce] = [points.get(secret), evenPoint(digest(secret, message, randomness))];
  const challenge = toNumber(digest(CHALLENGE_TAG, CHALLENGE_TAG, nonce.x, key.x, message));
  const s = (nonce.scalar + challenge * key.scalar) % ORDER;
  return Buffer.concat([nonce.x, Buffer.from(s.toString(16).padStart(64, '0'), 'hex')]);
}
