import { ulid } from 'ulid';
import type { Cipher } from '../nostr/cipher.js';
import type { EventTemplate } from '../nostr/event.js';
import { randomNonce } from '../nostr/random.js';

export const SIGNING_SPEC = 'nsealr/signing-request/v0';
export const CIPHER_SPEC = 'bunkerd/cipher-request/v0';

export const CIPHER_METHODS = ['nip04_encrypt', 'nip04_decrypt', 'nip44_encrypt', 'nip44_decrypt'] as const;
export type CipherMethod = (typeof CIPHER_METHODS)[number];

/** The methods that use an identity's key, and so need a rule or an approval. */
export const KEY_METHODS = ['sign_event', ...CIPHER_METHODS] as const;
export type KeyMethod = (typeof KEY_METHODS)[number];

/** Shown to the owner. It has no effect on the signature. */
export interface ReviewContext {
  client: string;
  client_pubkey: string;
  route: string;
}

export interface SigningRequest {
  spec: typeof SIGNING_SPEC;
  id: string;
  signer: { pubkey: string };
  event_template: EventTemplate;
  review_context: ReviewContext;
}

export interface CipherRequest {
  spec: typeof CIPHER_SPEC;
  id: string;
  signer: { pubkey: string };
  method: CipherMethod;
  /** The other party's public key. */
  peer: string;
  /** Plaintext to encrypt or a payload to decrypt. Never recorded. */
  text: string;
  /** Random and never recorded, so that the digest does not let anyone guess a short `text`. */
  salt: string;
  review_context: ReviewContext;
}

export type KeyRequest = SigningRequest | CipherRequest;

export const isKeyMethod = (method: string): method is KeyMethod => KEY_METHODS.some((known) => known === method);
export const isSigning = (request: KeyRequest): request is SigningRequest => request.spec === SIGNING_SPEC;
export const methodOf = (request: KeyRequest): KeyMethod => (isSigning(request) ? 'sign_event' : request.method);
export const kindOf = (request: KeyRequest): number | null => (isSigning(request) ? request.event_template.kind : null);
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
