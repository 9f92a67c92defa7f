import { ulid } from 'ulid';
import type { Cipher } from '../nostr/cipher.js';
import type { EventTemplate } from '../nostr/event.js';
import { randomNonce } from '../nostr/random.js';
import type { Valuable } from '../nostr/valuables.js';

export const SIGNING_SPEC = 'nsealr/signing-request/v0';
export const CIPHER_SPEC = 'bunkerd/cipher-request/v0';

export const CIPHER_METHODS = ['nip04_encrypt', 'nip04_decrypt', 'nip44_encrypt', 'nip44_decrypt'] as const;
export type CipherMethod = (typeof CIPHER_METHODS)[number];

/** Shown to the owner. It has no effect on the signature. */
export interface ReviewContext {
  client: string;
  client_pubkey: string;
  route: string;
}

/** What every sort of request has. */
export interface RequestHead {
  id: string;
  signer: { pubkey: string };
  review_context: ReviewContext;
}

export interface SigningRequest extends RequestHead {
  spec: typeof SIGNING_SPEC;
  event_template: EventTemplate;
}

export interface CipherRequest extends RequestHead {
  spec: typeof CIPHER_SPEC;
  method: CipherMethod;
  /** The other party's public key. */
  peer: string;
  /** Plaintext to encrypt or a payload to decrypt. Never recorded. */
  text: string;
  /** Random and never recorded, so that the digest does not let anyone guess a short `text`. */
  salt: string;
  /** What decrypting it has shown it to hold. It is a part of the digest, so an earlier approval does not cover it. */
  holds?: Valuable[];
}

export const cipherFor = (method: CipherMethod): Cipher => (method.startsWith('nip04') ? 'nip04' : 'nip44');
export const isEncrypt = (method: CipherMethod): boolean => method.endsWith('_encrypt');

/** A ULID. The library would ask the system for randomness once a character, so it is handed all of it at once. */
export function newRequestId(now: number): string {
  const random = randomNonce(16).values();
  return ulid(now, () => (random.next().value ?? 0) / 256);
}

export function signingRequest(
  id: string,
  pubkey: string,
  { kind, created_at, content, tags }: EventTemplate,
  context: ReviewContext,
): SigningRequest {
  const event_template = { kind, created_at, content, tags };
  return { spec: SIGNING_SPEC, id, signer: { pubkey }, event_template, review_context: context };
}

export function cipherRequest(
  id: string,
  pubkey: string,
  { method, peer, text }: Pick<CipherRequest, 'method' | 'peer' | 'text'>,
  context: ReviewContext,
): CipherRequest {
  const salt = randomNonce(16).toString('hex');
  return { spec: CIPHER_SPEC, id, signer: { pubkey }, method, peer, text, salt, review_context: context };
}
