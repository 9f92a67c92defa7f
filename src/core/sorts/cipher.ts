import { Failure, OPENING } from '../failure.js';
import { count, fullKey, inWords, person } from '../kinds/words.js';
import { isPublicKey } from '../nostr/schnorr.js';
import { nameValuable, valuablesIn } from '../nostr/valuables.js';
import { atMost, checkUnicode } from '../v0/limits.js';
import {
  CIPHER_METHODS,
  CIPHER_SPEC,
  type CipherMethod,
  type CipherRequest,
  cipherFor,
  cipherRequest,
  isEncrypt,
} from '../v0/request.js';
import type { Sort } from './sort.js';

const nameOf = (method: CipherMethod): string => (cipherFor(method) === 'nip44' ? 'NIP-44' : 'NIP-04');

function parseCipherParams([pubkey = '', text]: string[]): { peer: string; text: string } {
  const peer = pubkey.toLowerCase();
  if (!isPublicKey(peer)) {
    throw new Failure(
      `${OPENING.malformed} request: the first param must be the other party's public key, as 64 hex digits`,
    );
  }
  if (text === undefined) throw new Failure(`${OPENING.malformed} request: the second param, the text, is missing`);
  return { peer, text };
}

/** Encrypting or decrypting a message. It is never kept: it holds the message, and the salt that hides it. */
export const cipherSort: Sort<CipherRequest, CipherMethod> = {
  spec: CIPHER_SPEC,
  methods: CIPHER_METHODS,
  methodOf: (request) => request.method,

  parse: (method, params, { id, signer, review_context }) => ({
    request: cipherRequest(id, signer.pubkey, { method, ...parseCipherParams(params) }, review_context),
  }),
  substance: ({ method, peer, text }) => [method, peer, text],

  check({ method, text }, { name, ciphers, limits }) {
    if (!ciphers) throw new Failure(`${method} is not supported: the ${name} route cannot encrypt or decrypt`);
    // Padding and base64 make a payload up to five thirds of its plaintext, and whatever we encrypt must decrypt.
    const limit = isEncrypt(method) ? limits.eventBytes : 2 * limits.eventBytes + 256;
    atMost(limit, Buffer.byteLength(text), 'the message', 'bytes');
    checkUnicode(text, 'the message', false);
  },
  smallest: (method, { peer = '' }, head) => ({ ...head, spec: CIPHER_SPEC, method, peer, text: '', salt: '' }),
  intrusion: ({ peer }, traffic) =>
    traffic.isCarrier() && traffic.isClient(peer) ? 'encrypts to or decrypts from its clients' : undefined,

  narrowedBy: 'peer',
  traits: ({ peer }) => ({ peer }),
  describeScope: (method, who) =>
    `${isEncrypt(method) ? 'encrypting to' : 'decrypting from'} ${who} (${nameOf(method)})`,
  reveals: (method) => !isEncrypt(method),
  holds: (request) => request.holds ?? [],
  // An app that mixes up its arguments can send a secret key as the other party.
  outgoing: ({ method, peer, text }) => (isEncrypt(method) ? `${peer}\n${text}` : peer),

  meaning({ method, peer, text, signer, holds = [] }, facts) {
    const own = peer === signer.pubkey;
    const [verb, preposition] = isEncrypt(method) ? ['Encrypt', 'to'] : ['Decrypt', 'from'];
    const size = count(Buffer.byteLength(text), 'byte');
    const action = own ? `${verb} your own private data` : `${verb} a message ${preposition} ${person(peer, facts)}`;
    return [
      holds.length > 0 ? `${action}, which holds ${inWords(holds.map(nameValuable))}` : action,
      `${size}, ${nameOf(method)}.${isEncrypt(method) ? '' : ' The app gets to read it.'}`,
      !own && `The other key is ${fullKey(peer)}`,
    ];
  },
  shown: ({ method, text }) => ({
    // One that is recalled from the transcript has no text.
    sections: text ? [{ title: isEncrypt(method) ? 'Text to encrypt' : 'Payload', text }] : [],
    fields: [],
  }),

  recall: (method, traits, head) => (traits.peer ? cipherSort.smallest(method, traits, head) : undefined),

  async perform(request, signer, call) {
    if (!signer.cipher) throw new Failure('this signer cannot encrypt or decrypt');
    return { result: await signer.cipher(request, call) };
  },
  inspect(request, result, holdsOurKey) {
    if (isEncrypt(request.method)) return undefined;
    const known = request.holds ?? [];
    const holds = new Set([...known, ...valuablesIn(result)]);
    if (holdsOurKey(result)) holds.add('secret-key');
    return holds.size > known.length ? { ...request, holds: [...holds] } : undefined;
  },
};
