// Web Bot Auth's key directory: a JWK set, and the headers by which each key in it vouches for the host.

import { sha256Hex } from '../nostr/event.js';
import { type AgentKey, jwkOf, keyidOf } from './agent-key.js';
import { BACKDATE_S, contentDigest, type SignatureInput, signatureBase, signatureHeaders } from './signature.js';

const DIRECTORY_PATH = '/.well-known/http-message-signatures-directory';

/** `agent` is the URL in `Signature-Agent`. The times are in milliseconds. */
export function signDirectory(
  agent: string,
  keys: AgentKey[],
  { now, expiresAt }: { now: number; expiresAt: number },
  sign: (key: AgentKey, base: Buffer) => Uint8Array,
) {
  const url = new URL(DIRECTORY_PATH, agent);
  const body = `${JSON.stringify({ keys: keys.map((key) => ({ ...jwkOf(key), kid: keyidOf(key), use: 'sig' })) })}\n`;
  const digest = contentDigest(sha256Hex(body));
  const signed = keys.map((key, index) => {
    const input: SignatureInput = {
      label: `binding${index}`,
      components: [['@authority', new Map([['req', true]])], 'content-digest'],
      params: {
        created: Math.floor(now / 1000) - BACKDATE_S,
        expires: Math.floor(expiresAt / 1000),
        keyid: keyidOf(key),
        alg: 'ed25519',
        tag: 'http-message-signatures-directory',
      },
    };
    const base = signatureBase(input, ([name]) => (name === '@authority' ? url.host : digest));
    return { input, signature: sign(key, base) };
  });
  const type = 'application/http-message-signatures-directory+json';
  return {
    url: url.href,
    headers: { 'content-type': type, 'content-digest': digest, ...signatureHeaders(signed) },
    body,
  };
}
