import { createECDH } from 'node:crypto';
import { createRequire } from 'node:module';
import { isAbsolute } from 'node:path';
import { messageOf } from '../../failure.js';
import { type Curve, passesSelfTest } from './operations.js';
import { systemCurve } from './system.js';

/** libsecp256k1 built for WebAssembly, and OpenSSL for ECDH. It runs wherever Node.js does. */
function portableCurve(): Curve {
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

/** The names of versions 0.2.0 and later, newest first. Only Linux is sure not to look for them in the working folder. */
const FILES = process.platform === 'linux' ? [7, 6, 5, 2, 1].map((abi) => `libsecp256k1.so.${abi}`) : [];

/** Why the system's library is not in use. */
export type Passed = { why: 'off' | 'no-koffi' | 'absent' | 'self-test' } | { why: 'unusable'; cause: string };

export type Choice = { curve: Curve; file?: string } & ({ passed?: undefined; file: string } | { passed: Passed });

function hasKoffi(): boolean {
  try {
    return Boolean(createRequire(import.meta.url)('koffi'));
  } catch {
    return false;
  }
}

const portable = (passed: Passed, file?: string): Choice => ({ curve: portableCurve(), passed, file });

/** The system's libsecp256k1 if it is there and sound. `setting` is `off`, or the full path of the one to use. */
export function chooseCurve(setting: string | undefined): Choice {
  if (setting === 'off') return portable({ why: 'off' });
  if (setting && !isAbsolute(setting)) return portable({ why: 'unusable', cause: 'it is not a full path' }, setting);
  if (!hasKoffi()) return portable({ why: 'no-koffi' });
  for (const file of setting ? [setting] : FILES) {
    try {
      const curve = systemCurve(file);
      return passesSelfTest(curve) ? { curve, file } : portable({ why: 'self-test' }, file);
    } catch (error) {
      if (setting) return portable({ why: 'unusable', cause: messageOf(error) }, file);
    }
  }
  return portable({ why: 'absent' });
}

/** Made once, as the process starts. */
export const choice = chooseCurve(process.env.BUNKERD_LIBSECP256K1);
export const { curve } = choice;
