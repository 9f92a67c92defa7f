import crypto from 'node:crypto';
import { syncBuiltinESMExports } from 'node:module';

/** Has every key, nonce, id and jitter in this process come from the seed. */
export function installEntropy(random) {
  Math.random = () => random.fraction();
  crypto.randomBytes = (length) => random.bytes(length);
  crypto.randomInt = (...range) => random.between(range.length > 1 ? range[0] : 0, range.at(-1) - 1);
  globalThis.crypto.getRandomValues = (array) => {
    new Uint8Array(array.buffer, array.byteOffset, array.byteLength).set(random.bytes(array.byteLength));
    return array;
  };
  syncBuiltinESMExports();
}
