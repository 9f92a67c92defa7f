// An issuer and a verifier that share no code with ours: jose for the signatures, and RFC 9901's steps.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { CompactSign, exportJWK, generateKeyPair, importJWK, jwtVerify } from 'jose';

export const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
export const decode = (text) => JSON.parse(Buffer.from(text, 'base64url'));
export const digest = (text, hash = 'sha256') => createHash(hash).update(text).digest('base64url');

export async function newSigner(alg = 'EdDSA') {
  const { publicKey, privateKey } = await generateKeyPair(alg, { extractable: true });
  const sign = (payload, header) =>
    new CompactSign(Buffer.from(JSON.stringify(payload))).setProtectedHeader({ alg, ...header }).sign(privateKey);
  return { jwk: await exportJWK(publicKey), secret: await exportJWK(privateKey), sign };
}

/** Section 7.1, and 7.3 if a binding is demanded. Resolves to the claims. */
export async function judge(token, jwk, binding) {
  const [jwt, ...disclosures] = token.split('~');
  const last = disclosures.pop();
  const { payload } = await jwtVerify(jwt, await importJWK(jwk, 'EdDSA'), { typ: 'dc+sd-jwt', algorithms: ['EdDSA'] });
  assert.equal(payload._sd_alg, 'sha-256');
  const unused = new Map(disclosures.map((text) => [digest(text), decode(text)]));
  assert.equal(unused.size, disclosures.length);
  const met = new Set();
  const take = (hash, length) => {
    assert(!met.has(hash));
    met.add(hash);
    const found = unused.get(hash);
    unused.delete(hash);
    assert(!found || found.length === length);
    return found ? [found] : [];
  };
  const fill = (value) => {
    if (Array.isArray(value)) {
      return value.flatMap((item) => (item?.['...'] ? take(item['...'], 2).map(([, it]) => fill(it)) : [fill(item)]));
    }
    if (typeof value !== 'object' || value === null) return value;
    const { _sd = [], _sd_alg, ...plain } = value;
    assert.deepEqual(_sd, _sd.toSorted());
    for (const [, name, it] of _sd.flatMap((hash) => take(hash, 3))) {
      assert(!['_sd', '...'].includes(name) && !(name in plain));
      plain[name] = it;
    }
    return Object.fromEntries(Object.entries(plain).map(([name, it]) => [name, fill(it)]));
  };
  const claims = fill(payload);
  assert.equal(unused.size, 0);
  assert.equal(last !== '', binding !== undefined);
  if (binding) {
    const holder = await importJWK(claims.cnf.jwk, decode(last.split('.')[0]).alg);
    const bound = await jwtVerify(last, holder, { typ: 'kb+jwt', audience: binding.aud, maxTokenAge: 600 });
    assert.equal(bound.payload.nonce, binding.nonce);
    assert.equal(bound.payload.sd_hash, digest(token.slice(0, -last.length)));
  }
  return claims;
}

/** Without what every receipt has in the clear. */
export const disclosedOf = ({ iss, vct, iat, ...claims }) => claims;
