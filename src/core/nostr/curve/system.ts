import { randomFillSync } from 'node:crypto';
import { createRequire } from 'node:module';
import type { Curve } from './operations.js';

// The declarations below are those of the library's headers, with `void *` for each of its opaque types.

/** The part of koffi that is used. Its own types would make the build need an optional package. */
interface Koffi {
  /** `null` is the process itself. */
  load(file: string | null): { func<Result = number>(declaration: string): (...args: unknown[]) => Result };
  proto(result: string, parameters: string[]): unknown;
  pointer(type: unknown): unknown;
  register(callback: (...args: unknown[]) => number, type: unknown): unknown;
}

/** SECP256K1_CONTEXT_NONE, which from version 0.2.0 on is good for everything. */
const CONTEXT_FLAGS = 1;
const EVEN_Y = 2;

/** C reads as many bytes as it expects, however many there are. */
function sized(bytes: Uint8Array, length: number): Uint8Array {
  if (bytes.length !== length) throw new Error(`expected ${length} bytes`);
  return bytes;
}

function must(status: number): void {
  if (status !== 1) throw new Error('libsecp256k1 refused its input');
}

/** The libsecp256k1 in `file`, through koffi. Throws if either cannot be loaded, or a function is missing. */
export function systemCurve(file: string): Curve {
  const koffi: Koffi = createRequire(import.meta.url)('koffi');
  const library = koffi.load(file);
  const context = library.func<unknown>('void *secp256k1_context_create(unsigned int)')(CONTEXT_FLAGS);
  const bind = (name: string, parameters: string): ((...args: unknown[]) => number) =>
    library.func(`int secp256k1_${name}(void *, ${parameters})`).bind(null, context);

  const randomize = bind('context_randomize', 'void *seed');
  const checkSecret = bind('ec_seckey_verify', 'void *secret');
  const makePair = bind('keypair_create', 'void *pair, void *secret');
  const publicOfPair = bind('keypair_xonly_pub', 'void *point, void *parity, void *pair');
  const parseX = bind('xonly_pubkey_parse', 'void *point, void *x');
  const serializeX = bind('xonly_pubkey_serialize', 'void *x, void *point');
  const sign = bind('schnorrsig_sign32', 'void *sig, void *hash, void *pair, void *aux');
  const verify = bind('schnorrsig_verify', 'void *sig, void *hash, size_t length, void *point');
  const parsePoint = bind('ec_pubkey_parse', 'void *point, void *bytes, size_t length');
  const ecdh = bind('ecdh', 'void *out, void *point, void *secret, void *hash, void *data');

  // Every call is synchronous, so one of each is enough.
  const [point, compressed] = [Buffer.alloc(64), Buffer.alloc(33, EVEN_Y)];

  // Blinds the multiplications by a secret, against side channels.
  const seed = randomFillSync(Buffer.alloc(32));
  must(randomize(seed));
  seed.fill(0);

  // The library hashes the shared point with a function of the caller's, and Nostr wants its x as it is.
  const copy = koffi.load(null).func<unknown>('void *memcpy(void *, void *, size_t)');
  const keepX = koffi.register(
    (out: unknown, x: unknown) => (copy(out, x, 32) ? 1 : 0),
    koffi.pointer(koffi.proto('int', ['void *', 'void *', 'void *', 'void *'])),
  );

  /** The library's own form of a secret key with its public key. */
  function pairOf(secret: Uint8Array): Buffer {
    const pair = Buffer.alloc(96);
    must(makePair(pair, sized(secret, 32)));
    return pair;
  }

  return {
    isSecret: (secret) => secret.length === 32 && checkSecret(secret) === 1,
    isPublic: (pubkey) => pubkey.length === 32 && parseX(point, pubkey) === 1,
    publicOf(secret) {
      const x = Buffer.allocUnsafe(32);
      const pair = pairOf(secret);
      const status = publicOfPair(point, null, pair);
      pair.fill(0);
      must(status);
      must(serializeX(x, point));
      return x;
    },
    signingKey(secret) {
      let pair: Buffer | undefined = pairOf(secret);
      return {
        sign(hash, aux) {
          // Given a pair of zeros, the library would abort the process.
          if (!pair) throw new Error('the key has been wiped');
          const sig = Buffer.allocUnsafe(64);
          must(sign(sig, sized(hash, 32), pair, sized(aux, 32)));
          return sig;
        },
        wipe() {
          pair?.fill(0);
          pair = undefined;
        },
      };
    },
    verify: (hash, pubkey, sig) =>
      parseX(point, sized(pubkey, 32)) === 1 && verify(sized(sig, 64), sized(hash, 32), 32, point) === 1,
    sharedX(secret, pubkey) {
      // Not from the pool of small buffers, which others share.
      const x = Buffer.alloc(32);
      compressed.set(sized(pubkey, 32), 1);
      must(parsePoint(point, compressed, compressed.length));
      must(ecdh(x, point, sized(secret, 32), keepX, null));
      return x;
    },
  };
}
