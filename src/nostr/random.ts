import { randomBytes } from 'node:crypto';

const POOL_BYTES = 4096;
let pool = Buffer.alloc(0);

/** For nonces, salts and ids, of which a request needs several: one call to the system serves many. Not for keys. */
export function randomNonce(length: 16 | 32): Buffer {
  if (pool.length < length) pool = randomBytes(POOL_BYTES);
  const nonce = pool.subarray(0, length);
  pool = pool.subarray(length);
  return nonce;
}
