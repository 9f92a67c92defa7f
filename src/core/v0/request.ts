import { ulid } from 'ulid';
import { Failure } from '../failure.js';
import type { Cipher } from '../nostr/cipher.js';
import { type EventTemplate, randomNonce, sha256Hex } from '../nostr/event.js';
import type { Valuable } from '../nostr/valuables.js';

export const SIGNING_SPEC = 'nsealr/signing-request/v0';
export const CIPHER_SPEC = 'bunkerd/cipher-request/v0';

export const CIPHER_METHODS = ['nip04_encrypt', 'nip04_decrypt', 'nip44_encrypt', 'nip44_decrypt'] as const;
export type CipherMethod = (typeof CIPHER_METHODS)[number];

/** What the owner's review rests on. It is a part of the digest, and has no effect on the signature. */
export interface ReviewContext {
  client: string;
  client_pubkey: string;
  route: string;
  /** Those of its review, if it had to wait. */
  warnings?: string[];
  /** What was known of the account then: the id of the version that it replaces, the kinds that it deletes, and whether a relay had answered. */
  compared_with?: { event?: string; kinds?: number[]; synced?: boolean };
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

/** Compact JSON with the keys of every object sorted. Like `JSON.stringify`, it leaves out `undefined` members. */
export function canonicalJson(value: unknown): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value) ?? 'null';
  if (Array.isArray(value)) return `[${value.map(canonicalJson).join(',')}]`;
  let members = '';
  for (const key of Object.keys(value).sort()) {
    const member = (value as Record<string, unknown>)[key];
    if (member !== undefined) members += `${members && ','}${JSON.stringify(key)}:${canonicalJson(member)}`;
  }
  return `{${members}}`;
}

/** What an approval names: the SHA-256 of the whole request, review context included. */
export function approvalDigest(request: RequestHead): string {
  return sha256Hex(canonicalJson(request));
}

const SHOWN_CHOICES = 4;

/** The item that has this request id, or the only one whose id starts so, in either case. Throws if several do. */
export function findByRequestId<T>(items: T[], text: string, idOf: (item: T) => string): T | undefined {
  const start = text.trim().toUpperCase();
  const found = start === '' ? [] : items.filter((item) => idOf(item).startsWith(start));
  if (found.length <= 1) return found[0];
  const choices = found.slice(0, SHOWN_CHOICES).map(idOf).join(', ') + (found.length > SHOWN_CHOICES ? ', …' : '');
  throw new Failure(`${found.length} requests' ids start that way: ${choices}. Give more of it.`, 'usage');
}
