import {
  constants,
  createHash,
  createPrivateKey,
  createPublicKey,
  type KeyObject,
  type SigningOptions,
  sign,
  verify,
} from 'node:crypto';
import { Failure } from '../failure.js';
import { isObject, type Json, readJson } from '../text/json.js';
import { type Jws, quoted, withoutMailMarks } from './parts.js';

/** A JWK, a JWK set, or anything with a `jwk`, as an object or as the text of a file. */
export type JwkSource = string | object;

export interface PublicKey {
  key: KeyObject;
  /** Only its public members. */
  jwk: Record<string, string>;
  /** RFC 7638's. */
  thumbprint: string;
  kid?: unknown;
  alg?: unknown;
}

const MIN_RSA_BITS = 2048;

function parseText(text: string, what: string): unknown {
  const bare = withoutMailMarks(text).replace(/[“”„]/g, '"');
  if (bare.includes('-----BEGIN')) throw new Failure(`${what} is a PEM. Give it as a JWK, which is JSON.`, 'usage');
  const [start, end] = [bare.search(/\[\s*\{|\{/), Math.max(bare.lastIndexOf('}'), bare.lastIndexOf(']'))];
  const json = start < 0 || end < start ? bare : bare.slice(start, end + 1);
  // No member that is read holds white space, so what a mail program put inside a string can go.
  const joined = json.replace(/"(?:[^"\\]|\\.)*"/g, (string) => string.replace(/\s*\n\s*/g, ''));
  return readJson(joined, what, { code: 'usage' });
}

function jwksIn(source: JwkSource, what: string): Json[] {
  const value = typeof source === 'string' ? parseText(source, what) : source;
  const jwks = [isObject(value) ? (value.keys ?? value.jwk ?? value) : value].flat().filter(isObject);
  if (jwks.some(({ kty }) => typeof kty === 'string')) return jwks;
  throw new Failure(`${what} is not a JWK: it has no "kty". \`bunkerd receipt key\` prints a bunker's.`, 'usage');
}

function publicKeyOf(given: Json): PublicKey | undefined {
  try {
    const key = createPublicKey({ key: given, format: 'jwk' });
    if ((key.asymmetricKeyDetails?.modulusLength ?? MIN_RSA_BITS) < MIN_RSA_BITS) return undefined;
    const jwk = key.export({ format: 'jwk' }) as Record<string, string>;
    const thumbprint = createHash('sha256')
      .update(JSON.stringify(jwk, Object.keys(jwk).sort()))
      .digest('base64url');
    return { key, jwk, thumbprint, kid: given.kid, alg: given.alg };
  } catch {
    return undefined;
  }
}

/** `what` names it in errors, which quote nothing of it. A set's keys of other types are passed over. */
export function readPublicKeys(source: JwkSource, what: string): PublicKey[] {
  const keys = jwksIn(source, what).flatMap((jwk) => publicKeyOf(jwk) ?? []);
  if (keys.length > 0) return keys;
  throw new Failure(
    `${what} is damaged, or of a type that cannot be used. Give an Ed25519 key, an EC key, or RSA of ${MIN_RSA_BITS} bits or more.`,
    'usage',
  );
}

export function readPublicKey(source: JwkSource, what: string): PublicKey {
  const [key, another] = readPublicKeys(source, what);
  if (key && !another) return key;
  throw new Failure(`${what} is a set of several keys. Give just one.`, 'usage');
}

export function readPrivateKey(source: JwkSource, what: string): KeyObject {
  const secret = jwksIn(source, what).find(({ d }) => d !== undefined);
  if (!secret) throw new Failure(`${what} is only the public half. Give the JWK that has "d".`, 'usage');
  try {
    return createPrivateKey({ key: secret, format: 'jwk' });
  } catch {
    throw new Failure(`${what} is damaged: it cannot be read as a private key.`, 'usage');
  }
}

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
