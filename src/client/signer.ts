import { type VerifiedEvent, verifiedSymbol } from 'nostr-tools/core';
import { Failure, messageOf } from '../core/failure.js';
import { cipherOf, type Cipher as Scheme } from '../core/nostr/cipher.js';
import { type EventTemplate, eventId, toNpub } from '../core/nostr/event.js';
import { eventSchema } from '../core/nostr/schema.js';
import { verifyEvent } from '../core/nostr/schnorr.js';
import { parseJson } from '../core/text/json.js';
import { parseTemplate } from '../core/v0/template.js';
import type { Session } from './session.js';

/** An event to sign. `created_at` is now unless it is given, and `content` and `tags` are empty. */
export type Template = Pick<EventTemplate, 'kind'> & Partial<EventTemplate> & { pubkey?: string };

/** The date is set here and not by the bunker, so that what comes back can be held to it. */
export function completeTemplate(given: unknown): EventTemplate {
  if (typeof given !== 'object' || given === null || !('kind' in given)) {
    throw new Failure('malformed event: it needs a kind, as in {"kind": 1, "content": "hello"}', 'usage');
  }
  const { kind, created_at, tags, content }: Partial<Record<keyof EventTemplate, unknown>> = given;
  const now = Math.floor(Date.now() / 1000);
  try {
    return parseTemplate({ kind, created_at: created_at ?? now, tags: tags ?? [], content: content ?? '' });
  } catch (error) {
    throw new Failure(messageOf(error), 'usage');
  }
}

export interface Cipher {
  encrypt(pubkey: string, plaintext: string): Promise<string>;
  decrypt(pubkey: string, ciphertext: string): Promise<string>;
}

/** nostr-tools' `Signer`, and NIP-07's `window.nostr`. */
export interface NostrSigner {
  getPublicKey(): Promise<string>;
  /** The result is checked: it is this template, signed by the identity. */
  signEvent(template: Template): Promise<VerifiedEvent>;
  nip04: Cipher;
  nip44: Cipher;
}

/** NDK's `NDKSigner`. It is spelt out here, so that NDK need not be installed. */
export interface NdkSigner<User> {
  readonly pubkey: string;
  readonly userSync: User;
  user(): Promise<User>;
  blockUntilReady(): Promise<User>;
  /** Resolves to the signature alone. */
  sign(event: Partial<Template>): Promise<string>;
  encryptionEnabled(scheme?: Scheme): Promise<Scheme[]>;
  encrypt(recipient: { pubkey: string }, plaintext: string, scheme?: Scheme): Promise<string>;
  decrypt(sender: { pubkey: string }, ciphertext: string, scheme?: Scheme): Promise<string>;
  /** Throws, since the payload would be the token. */
  toPayload(): string;
}

/** What stands for NDK's user when no NDK was given. It is enough for signing and encrypting. */
export interface PlainUser {
  pubkey: string;
  npub: string;
}

export const plainUser = (pubkey: string): PlainUser => ({ pubkey, npub: toNpub(pubkey) });

async function signEvent({ pubkey, ask }: Session, given: Partial<Template>): Promise<VerifiedEvent> {
  const template = completeTemplate(given);
  if (given.pubkey && String(given.pubkey).toLowerCase() !== pubkey) {
    throw new Failure(`the event's pubkey is not the key that this token signs with, ${toNpub(pubkey)}`, 'usage');
  }
  const sig = eventSchema.safeParse(parseJson(await ask('sign_event', [JSON.stringify(template)]))).data?.sig ?? '';
  // Nothing of the bunker's but the signature is in it.
  const event = { id: eventId(pubkey, template), pubkey, ...template, sig };
  if (!verifyEvent(event)) throw new Failure("The bunker's answer is not this event signed by its key.");
  return { ...event, [verifiedSymbol]: true };
}

/** No method needs its `this`, since libraries are often handed one alone. */
export function signerOf<User>(session: Session, user: User): NostrSigner & NdkSigner<User> {
  const { pubkey, ask } = session;
  const cipher = (scheme: Scheme): Cipher => ({
    encrypt: (peer, text) => ask(`${scheme}_encrypt`, [peer, text]),
    decrypt: (peer, text) => ask(`${scheme}_decrypt`, [peer, text]),
  });
  return {
    getPublicKey: async () => pubkey,
    signEvent: (template) => signEvent(session, template),
    nip04: cipher('nip04'),
    nip44: cipher('nip44'),

    pubkey,
    userSync: user,
    user: async () => user,
    blockUntilReady: async () => user,
    sign: async (event) => (await signEvent(session, event)).sig,
    encryptionEnabled: async (scheme) => (scheme ? [scheme] : ['nip04', 'nip44']),
    // NDK has a missing scheme mean NIP-04.
    encrypt: (recipient, text, scheme = 'nip04') => cipher(scheme).encrypt(recipient.pubkey, text),
    decrypt: (sender, text, scheme = cipherOf(text)) => cipher(scheme).decrypt(sender.pubkey, text),
    toPayload() {
      throw new Failure('This signer cannot be saved, since that would copy its token. Call connect() again.');
    },
  };
}
