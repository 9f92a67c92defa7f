import { createHash, createPrivateKey, createPublicKey, type JsonWebKey, type KeyObject } from 'node:crypto';
import { Failure } from '../failure.js';
import { readJson } from '../text/json.js';
import { isObject, type Json } from './parts.js';
import { withoutMailMarks } from './pasted.js';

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
    const key = createPublicKey({ key: given as JsonWebKey, format: 'jwk' });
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
    return createPrivateKey({ key: secret as JsonWebKey, format: 'jwk' });
  } catch {
    throw new Failure(`${what} is damaged: it cannot be read as a private key.`, 'usage');
  }
}
