// Key binding: the holder signs a presentation for one audience and one nonce.

import { createPublicKey } from 'node:crypto';
import { KbJwt } from '@sd-jwt/core';
import { Failure } from '../failure.js';
import { isObject, type Json } from '../text/json.js';
import {
  algorithmOf,
  checkSignature,
  type JwkSource,
  type PublicKey,
  readPrivateKey,
  readPublicKey,
  signWith,
} from './keys.js';
import { compact, digestOf, type Parts, quoted } from './parts.js';

export interface Binding {
  aud: string;
  nonce: string;
  /** Seconds since 1970. */
  iat: number;
}

const TYPE = 'kb+jwt';

function holderOf({ cnf }: Json): PublicKey {
  if (isObject(cnf) && isObject(cnf.jwk)) return readPublicKey(cnf.jwk, "The holder's key in the token");
  throw new Failure('The token names no holder, so it cannot have a key binding. `receipt issue --holder` names one.');
}

/** Adds the key binding to a presentation that has these claims and this payload. */
export async function bind(token: string, claims: Json, payload: Json, secret: JwkSource, binding: Binding) {
  const what = "The holder's key";
  const [holder, key] = [holderOf(claims), readPrivateKey(secret, what)];
  if (!createPublicKey(key).equals(holder.key)) throw new Failure(`${what} is not the one that the token names.`);
  const algorithm = algorithmOf(holder, what);
  const jwt = new KbJwt({
    header: { typ: TYPE, alg: algorithm.alg },
    payload: { ...binding, sd_hash: digestOf(token, payload) },
  });
  return token + (await jwt.sign(signWith(key, algorithm)));
}

/** RFC 9901, section 7.3, but for the audience, the nonce and the time, which are the caller's to judge. */
export function readBinding({ jwt, disclosures, binding }: Parts, claims: Json): Binding | null {
  if (!binding) return null;
  checkSignature(binding, [holderOf(claims)], "the holder's key");
  const { typ } = binding.header;
  if (typ !== TYPE) throw new Failure(`The key binding has the type ${quoted(typ)}, and not ${TYPE}.`);
  const { aud, nonce, iat, sd_hash } = binding.payload;
  if (typeof aud !== 'string' || typeof nonce !== 'string' || typeof iat !== 'number') {
    throw new Failure('The key binding lacks its "aud", "nonce" or "iat".');
  }
  if (sd_hash !== digestOf(compact(jwt.text, disclosures), jwt.payload)) {
    throw new Failure('The key binding was made for other disclosures: some were added or removed since.');
  }
  return { aud, nonce, iat };
}
