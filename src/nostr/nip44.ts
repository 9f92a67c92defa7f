import { createCipheriv, createHmac, timingSafeEqual } from 'node:crypto';
import { randomNonce } from './random.js';

// NIP-44 version 2 on OpenSSL's primitives. Every request is decrypted and every reply encrypted, and nostr-tools'
// JavaScript primitives take several times as long. It also drops a plaintext's leading U+FEFF, which this keeps.
// The tests hold this to the published vectors, and to nostr-tools byte for byte.

const VERSION = 2;
const NONCE_BYTES = 32;
const MAC_BYTES = 32;
/** From this length on, a plaintext's length is written in six bytes instead of two. */
const LONG = 65_536;

function hmac(key: Uint8Array | string, ...parts: Uint8Array[]): Buffer {
  const mac = createHmac('sha256', key);
  for (const part of parts) mac.update(part);
  return mac.digest();
}

/** HKDF-extract. */
export const conversationKey = (sharedX: Uint8Array): Uint8Array => hmac('nip44-v2', sharedX);

/** HKDF-expand to 76 bytes. Node's `hkdf` cannot expand without extracting first. */
export function messageKeys(conversationKey: Uint8Array, nonce: Uint8Array) {
  const t1 = hmac(conversationKey, nonce, Uint8Array.of(1));
  const t2 = hmac(conversationKey, t1, nonce, Uint8Array.of(2));
  const t3 = hmac(conversationKey, t2, nonce, Uint8Array.of(3));
  return {
    chachaKey: t1,
    chachaNonce: t2.subarray(0, 12),
    hmacKey: Buffer.concat([t2.subarray(12), t3.subarray(0, 12)]),
  };
}

function chacha({ chachaKey, chachaNonce }: ReturnType<typeof messageKeys>, data: Uint8Array): Buffer {
  // OpenSSL takes the block counter, zero here, as the first four bytes of the nonce.
  return createCipheriv('chacha20', chachaKey, Buffer.concat([new Uint8Array(4), chachaNonce])).update(data);
}

export function paddedLength(length: number): number {
  const nextPower = 2 ** (32 - Math.clz32(length - 1));
  const chunk = Math.max(32, nextPower / 8);
  return chunk * Math.ceil(length / chunk);
}

const prefixLength = (length: number) => (length < LONG ? 2 : 6);

function pad(plaintext: string): Buffer {
  const length = Buffer.byteLength(plaintext);
  if (length === 0) throw new Error('empty plaintext');
  const padded = Buffer.alloc(prefixLength(length) + paddedLength(length));
  if (length < LONG) padded.writeUInt16BE(length);
  else padded.writeUInt32BE(length, 2);
  padded.write(plaintext, prefixLength(length));
  return padded;
}

function unpad(padded: Buffer): string {
  const start = padded.readUInt16BE() === 0 ? 6 : 2;
  const length = start === 2 ? padded.readUInt16BE() : padded.readUInt32BE(2);
  if (start !== prefixLength(length) || padded.length !== start + paddedLength(length))
    throw new Error('invalid padding');
  return padded.toString('utf8', start, start + length);
}

/** Only a test passes `nonce`. */
export function encrypt(
  plaintext: string,
  conversationKey: Uint8Array,
  nonce: Uint8Array = randomNonce(NONCE_BYTES),
): string {
  const keys = messageKeys(conversationKey, nonce);
  const ciphertext = chacha(keys, pad(plaintext));
  return Buffer.concat([Uint8Array.of(VERSION), nonce, ciphertext, hmac(keys.hmacKey, nonce, ciphertext)]).toString(
    'base64',
  );
}

export function decrypt(payload: string, conversationKey: Uint8Array): string {
  const data = Buffer.from(payload, 'base64');
  // Node skips what is not base64, so the text is checked by encoding it again.
  const shortest = 1 + NONCE_BYTES + prefixLength(1) + paddedLength(1) + MAC_BYTES;
  if (data.length < shortest || data[0] !== VERSION || data.toString('base64') !== payload)
    throw new Error('invalid payload');
  const nonce = data.subarray(1, 1 + NONCE_BYTES);
  const ciphertext = data.subarray(1 + NONCE_BYTES, -MAC_BYTES);
  const keys = messageKeys(conversationKey, nonce);
  if (!timingSafeEqual(hmac(keys.hmacKey, nonce, ciphertext), data.subarray(-MAC_BYTES)))
    throw new Error('invalid MAC');
  return unpad(chacha(keys, ciphertext));
}
