import { createECDH } from 'node:crypto';
import { createRequire } from 'node:module';
import type { Curve } from './operations.js';

/** libsecp256k1 built for WebAssembly, and OpenSSL for ECDH. It runs wherever Node.js does. */
export function portableCurve(): Curve {
  const wasm: typeof import('tiny-secp256k1') = createRequire(import.meta.url)('tiny-secp256k1');
  function checked(secret: Uint8Array): Uint8Array {
    if (!wasm.isPrivate(secret)) throw new Error('not a secret key');
    return secret;
  }
  return {
    isSecret: wasm.isPrivate,
    isPublic: wasm.isXOnlyPoint,
    publicOf: wasm.xOnlyPointFromScalar,
    signingKey(secret) {
      const copy = Uint8Array.from(checked(secret));
      return { sign: (hash, aux) => wasm.signSchnorr(hash, copy, aux), wipe: () => void copy.fill(0) };
    },
    verify: wasm.verifySchnorr,
    // The package's own multiplication is not meant for secret scalars.
    sharedX(secret, pubkey) {
      const ecdh = createECDH('secp256k1');
      ecdh.setPrivateKey(checked(secret));
      return ecdh.computeSecret(Buffer.concat([Uint8Array.of(2), pubkey]));
    },
  };
}
