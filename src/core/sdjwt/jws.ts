import { constants, type KeyObject, type SigningOptions, sign, verify } from 'node:crypto';
import { Failure } from '../failure.js';
import type { PublicKey } from './jwk.js';
import { type Jws, quoted } from './parts.js';

interface Algorithm {
  alg: string;
  /** The JWK's `crv`, an ML-DSA key's `alg`, or `RSA`. */
  family: string;
  hash: string | null;
  options?: SigningOptions;
}

const ecdsa = (alg: string, family: string, hash: string): Algorithm => ({
  alg,
  family,
  hash,
  options: { dsaEncoding: 'ieee-p1363' },
});

const PSS = { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: constants.RSA_PSS_SALTLEN_DIGEST };

/** The first of a family is the one that it signs with. */
const ALGORITHMS: Algorithm[] = [
  { alg: 'EdDSA', family: 'Ed25519', hash: null },
  { alg: 'Ed25519', family: 'Ed25519', hash: null },
  ecdsa('ES256', 'P-256', 'sha256'),
  ecdsa('ES384', 'P-384', 'sha384'),
  ecdsa('ES512', 'P-521', 'sha512'),
  ecdsa('ES256K', 'secp256k1', 'sha256'),
  ...[256, 384, 512].flatMap((bits) => [
    { alg: `PS${bits}`, family: 'RSA', hash: `sha${bits}`, options: PSS },
    { alg: `RS${bits}`, family: 'RSA', hash: `sha${bits}` },
  ]),
  // Their keys can be read only from Node.js 24 on.
  ...['ML-DSA-44', 'ML-DSA-65', 'ML-DSA-87'].map((alg) => ({ alg, family: alg, hash: null })),
];

const familyOf = ({ jwk }: PublicKey) => jwk.crv ?? jwk.alg ?? jwk.kty;

/** Returns the one of `keys` that signed it. `whose` names them in errors. */
export function checkSignature({ name, text, header, signature }: Jws, keys: PublicKey[], whose: string): PublicKey {
  if (typeof header.alg === 'string' && header.alg.toLowerCase() === 'none')
    throw new Failure(`${name} is not signed: its "alg" is "none".`);
  const algorithm = ALGORITHMS.find(({ alg }) => alg === header.alg);
  if (!algorithm)
    throw new Failure(`${name} is signed by ${quoted(header.alg)}, which is no known public-key algorithm.`);
  if (header.crit !== undefined)
    throw new Failure(`${name} needs extensions that are unknown: ${quoted(header.crit)}.`);
  const { alg, family, hash, options } = algorithm;
  const fitting = keys.filter((it) => familyOf(it) === family && (family !== 'RSA' || (it.alg ?? alg) === alg));
  if (fitting.length === 0) throw new Failure(`${name} is signed by ${alg}, and ${whose} is not a key for that.`);
  const signed = Buffer.from(text.slice(0, text.lastIndexOf('.')));
  const signer = fitting.find(({ key }) => verify(hash, signed, { key, ...options }, signature));
  if (signer) return signer;
  throw new Failure(`${name} was not signed by ${whose}: it was changed, or that is the wrong key.`);
}

export function algorithmOf(key: PublicKey, what: string): Algorithm {
  const algorithm = ALGORITHMS.find(({ family }) => family === familyOf(key));
  if (algorithm) return algorithm;
  throw new Failure(`${what} is of a type that does not sign. Use an Ed25519 or P-256 key.`, 'usage');
}

export const signWith =
  (key: KeyObject, { hash, options }: Algorithm) =>
  (data: string): string =>
    sign(hash, Buffer.from(data), { key, ...options }).toString('base64url');
