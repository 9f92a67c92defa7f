import { createCipheriv, createHmac, timingSafeEqual } from 'node:crypto';
import { randomNonce } from './event.js';

// NIP-44 version 2 on OpenSSL's primitives. Every request is decrypted and every reply encrypted, and nostr-tools'
// JavaScript primitives take several times as long. It also drops a plaintext's leading U+FEFF, which this keeps.
// The tests hold this to the published vectors, and to nostr-tools byte for byte.

const VERSION = 2;
const NONCE_BYTES = 32;
const MAC_BYTES = 32;
/** From this length on, a plaintext's length is written in six bytes instead of two. */
const LONG = 65_536;

/** As text: for bytes, Node would make an allocation of their own, which costs more than the hash. */
function hmac(key: Uint8Array, first: Uint8Array, second?: Uint8Array): string {
  const mac = createHmac('sha256', key).update(first);
  return (second ? mac.update(second) : mac).digest('binary');
}

/** HKDF-extract. */
export const conversationKey = (sharedX: Uint8Array): Uint8Array =>
  createHmac('sha256', 'nip44-v2').update(sharedX).digest();

/** One message's keys. Every call is synchronous, so they all use this, and wipe it when they are done. */
const expanded = Buffer.alloc(96);
const KEYS = {
  chachaKey: expanded.subarray(0, 32),
  chachaNonce: expanded.subarray(32, 44),
  hmacKey: expanded.subarray(44, 76),
};
const BLOCKS = [KEYS.chachaKey, expanded.subarray(32, 64), expanded.subarray(64)];
/** OpenSSL takes ChaCha20's block counter, zero here, as the first four bytes of the nonce. */
const COUNTER = Buffer.alloc(4);

/** HKDF-expand to 76 bytes, which last only as long as `use` runs. Node's `hkdf` cannot expand without extracting first. */
export function withMessageKeys<T>(conversationKey: Uint8Array, nonce: Uint8Array, use: (keys: typeof KEYS) => T): T {
  const info = Buffer.concat([nonce], nonce.length + 1);
  try {
    let previous: Buffer | undefined;
    for (const [at, block] of BLOCKS.entries()) {
      info[nonce.length] = at + 1;
      block.write(previous ? hmac(conversationKey, previous, info) : hmac(conversationKey, info), 'binary');
      previous = block;
    }
    return use(KEYS);
  } finally {
    expanded.fill(0);
  }
}

const chacha = ({ chachaKey, chachaNonce }: typeof KEYS, data: Uint8Array): Buffer =>
  createCipheriv('chacha20', chachaKey, Buffer.concat([COUNTER, chachaNonce])).update(data);

const macOf = ({ hmacKey }: typeof KEYS, nonceAndCiphertext: Uint8Array): Buffer =>
  Buffer.from(hmac(hmacKey, nonceAndCiphertext), 'binary');

export function paddedLength(length: number): number {
  const nextPower = 2 ** (32 - Math.clz32(length - 1));
  const chunk = Math.max(32, nextPower / 8);
  return chunk * Math.ceil(length / chunk);
}

const prefixLength = (length: number) => (length < LONG ? 2 : 6);

function pad(plaintext: string): Buffer {
  const length = Buffer.byteLength(plaintext);
  if (length === 0) throw new Error('empty plaintext');
  const padded = Buffer.allocUnsafe(prefixLength(length) + paddedLength(length)).fill(0);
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
  return withMessageKeys(conversationKey, nonce, (keys) => {
    const padded = pad(plaintext);
    const signed = Buffer.concat([nonce, chacha(keys, padded)]);
    // It is a part of Node's pool of buffers.
    padded.fill(0);
    return Buffer.concat([Uint8Array.of(VERSION), signed, macOf(keys, signed)]).toString('base64');
  });
}

export function decrypt(payload: string, conversationKey: Uint8Array): string {
  const data = Buffer.from(payload, 'base64');
  // Node skips what is not base64, so the text is checked by encoding it again.
  const shortest = 1 + NONCE_BYTES + prefixLength(1) + paddedLength(1) + MAC_BYTES;
  if (data.length < shortest || data[0] !== VERSION || data.toString('base64') !== payload)
    throw new Error('invalid payload');
  const signed = data.subarray(1, -MAC_BYTES);
  return withMessageKeys(conversationKey, signed.subarray(0, NONCE_BYTES), (keys) => {
    if (!timingSafeEqual(macOf(keys, signed), data.subarray(-MAC_BYTES))) throw new Error('invalid MAC');
    return unpad(chacha(keys, signed.subarray(NONCE_BYTES)));
  });
}
