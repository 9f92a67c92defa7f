// The key that signs our webhooks by RFC 9421, and nothing else. The notice that matters most says that bunkerd has
// started locked, so the key is kept outside the vault: whoever can read the database can forge a notice, and no more.

import { createPublicKey, randomBytes } from 'node:crypto';
import { ed25519Jwk, ed25519PublicKey, ed25519Signer, thumbprint } from '../../../core/http/ed25519.js';
import { BACKDATE_S, contentDigest, signMessage } from '../../../core/http/signature.js';
import { sha256Hex } from '../../../core/nostr/event.js';
import type { Parts } from '../../bunker.js';
import { readWebhookSeed, saveWebhookSeed } from '../../store/agent-keys.js';
import type { Store } from '../../store/store.js';

const LIFETIME_S = 300;

const jwkOf = (seed: Uint8Array) => ed25519Jwk(ed25519PublicKey(seed));

export function webhookPublicKey(store: Store) {
  const jwk = jwkOf(readWebhookSeed(store));
  const keyid = thumbprint(jwk);
  const pem = createPublicKey({ key: { ...jwk }, format: 'jwk' }).export({ format: 'pem', type: 'spki' });
  return { keyid, jwk: { ...jwk, kid: keyid }, pem: pem.toString() };
}

export function rotateWebhookKey({ store, record }: Parts<'store' | 'record'>) {
  const key = store.commit(() => {
    saveWebhookSeed(store, randomBytes(32));
    const key = webhookPublicKey(store);
    record('notify.rotate', { detail: `webhooks are now signed by ${key.keyid}` });
    return key;
  });
  store.scrub();
  return key;
}

interface Post {
  url: URL;
  headers: Record<string, string>;
  body: string;
}

/** The headers to add to a POST. They cover its URL, its body and each of its headers but `Authorization`. */
export function signWebhook(store: Store, { url, headers, body }: Post, now: number): Record<string, string> {
  const seed = readWebhookSeed(store);
  const digest = { 'content-digest': contentDigest(sha256Hex(body)) };
  // A proxy that checks `Authorization` often takes it off.
  const named = Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]);
  const covered = { ...digest, ...Object.fromEntries(named.filter(([name]) => name !== 'authorization')) };
  const created = Math.floor(now / 1000) - BACKDATE_S;
  const input = {
    label: 'bunkerd',
    // Verifiers disagree on the `@query` of a URL that has none.
    components: ['@method', '@authority', '@path', ...(url.search ? ['@query'] : []), ...Object.keys(covered)],
    params: {
      created,
      expires: created + LIFETIME_S,
      keyid: thumbprint(jwkOf(seed)),
      alg: 'ed25519',
      nonce: randomBytes(16).toString('base64url'),
      tag: 'bunkerd-notice',
    },
  };
  return { ...digest, ...signMessage({ method: 'POST', url, headers: covered }, input, ed25519Signer(seed)) };
}
