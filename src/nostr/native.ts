import { createRequire } from 'node:module';

interface Bindings {
  ecdh(
    point: Uint8Array,
    secret: Uint8Array,
    options: { hashfn: (x: Uint8Array) => Uint8Array; xbuf: Uint8Array; ybuf: Uint8Array },
    output: Uint8Array,
  ): Uint8Array;
  /** These two take a time that depends on their input, so they are for public values only. */
  publicKeyTweakMul(point: Uint8Array, scalar: Uint8Array, compressed: boolean): Uint8Array;
  publicKeyTweakAdd(point: Uint8Array, scalar: Uint8Array, compressed: boolean): Uint8Array;
}

// The package's main entry falls back to `elliptic`, which is not constant-time, without saying so. Hence its bindings.
function load(): Bindings | undefined {
  try {
    return createRequire(import.meta.url)('secp256k1/bindings.js');
  } catch {
    return undefined;
  }
}

/** libsecp256k1 as machine code, where it is installed. It has no Schnorr module, and everything works without it. */
export const native = load();
