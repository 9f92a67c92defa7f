// Published verifiers of HTTP signatures. Each takes `{method, url, headers, body}`, and says whether it accepts it.
import { createHash, createPublicKey } from 'node:crypto';
import { verify as verifySignatureKey } from '@hellocoop/httpsig';
import { secp256k1 } from '@noble/curves/secp256k1.js';
import { keccak_256 } from '@noble/hashes/sha3.js';
import { verifyRequest } from '@slicekit/erc8128';
import { createVerifier, httpbis } from 'http-message-signatures';
import { unpackEventFromToken, validateEvent } from 'nostr-tools/nip98';
import { verify as verifyBot } from 'web-bot-auth';
import { verifierFromJWK } from 'web-bot-auth/crypto';

export const sha256 = (bytes, encoding = 'hex') => createHash('sha256').update(bytes).digest(encoding);

/** The param of `sign_http` for a request. */
export const callFor = ({ body, ...request }, fields = {}) =>
  JSON.stringify({ ...request, body: body && Buffer.from(body).toString('base64'), ...fields });

export const withHeaders = (request, added) => ({ ...request, headers: { ...request.headers, ...added } });

const settles = (promise) => promise.then(Boolean, () => false);

/** Two of the libraries never look at the body. */
const hasItsDigest = ({ headers, body }) =>
  (!body && !headers['content-digest']) || headers['content-digest'] === `sha-256=:${sha256(body ?? '', 'base64')}:`;

export async function nostrToolsAccepts({ method, url, headers, body }, pubkey) {
  const event = await unpackEventFromToken(headers.authorization);
  return event.pubkey === pubkey && settles(validateEvent(event, url, method, body && JSON.parse(body)));
}

/** For `http-message-signatures`, which asks for the key by the signature's parameters. */
export const lookUpAmong = (keys) => ({
  async keyLookup({ keyid }) {
    const { jwk } = keys.find((it) => it.keyid === keyid) ?? {};
    return (
      jwk && {
        id: keyid,
        algs: ['ed25519'],
        verify: createVerifier(createPublicKey({ key: jwk, format: 'jwk' }), 'ed25519'),
      }
    );
  },
});

export const rfc9421Accepts = async (request, key) =>
  hasItsDigest(request) && settles(httpbis.verifyMessage(lookUpAmong([key]), request));

export async function hellocoopAccepts({ method, url, headers, body }, { keyid }) {
  const { host, pathname, search } = new URL(url);
  const request = { method, authority: host, path: pathname, query: search.slice(1), headers, body };
  const { verified, thumbprint } = await verifySignatureKey(request, { requireContentDigest: true });
  return verified && thumbprint === keyid;
}

export const webBotAuthAccepts = async (request, { jwk }) =>
  hasItsDigest(request) && settles(verifyBot(request, await verifierFromJWK(jwk)).then(() => true));

/** The address that made an EIP-191 signature, by other code than bunkerd signs with. */
export function recoverAddress(message, bytes) {
  const signature = secp256k1.Signature.fromBytes(bytes.subarray(0, 64));
  if (bytes.length !== 65 || signature.hasHighS() || ![27, 28].includes(bytes[64])) return undefined;
  const hash = keccak_256(Buffer.concat([Buffer.from(`\x19Ethereum Signed Message:\n${message.length}`), message]));
  const point = signature.addRecoveryBit(bytes[64] - 27).recoverPublicKey(hash);
  return `0x${Buffer.from(keccak_256(point.toBytes(false).subarray(1)).subarray(12)).toString('hex')}`;
}

const unhex = (hex) => Buffer.from(hex.slice(2), 'hex');
const nonces = new Set();

/** The library's whole result, with the `challenge` that it would send. It takes each nonce once, if `once`. */
export async function slicekitResult({ url, ...init }, policy = {}, once = false) {
  const headers = {};
  const result = await verifyRequest({
    request: new Request(url, init),
    verifyMessage: ({ address, message, signature }) =>
      recoverAddress(unhex(message.raw), unhex(signature)) === address,
    nonceStore: { consume: async (nonce) => !once || (!nonces.has(nonce) && Boolean(nonces.add(nonce))) },
    policy,
    setHeaders: (name, value) => Object.assign(headers, { [name]: value }),
  });
  return { ...result, challenge: headers['Accept-Signature'] };
}

export async function slicekitAccepts(request, { address }) {
  const result = await slicekitResult(request);
  return result.ok && result.address === address && result.binding === 'request-bound' && !result.replayable;
}

/** No library speaks the `eip155` dialect, so `http-message-signatures` builds the base, and the address is recovered. */
export function recoveryAccepts(request, { address }) {
  const keyLookup = async ({ keyid }) =>
    keyid.endsWith(`:${address}`) && { verify: async (base, bytes) => recoverAddress(base, bytes) === address };
  return hasItsDigest(request) && settles(httpbis.verifyMessage({ keyLookup }, request));
}
