// NIP-17 private messages: an unsigned rumor, in its author's seal, in a gift wrap from a throw-away key (NIP-59).

import { randomInt } from 'node:crypto';
import * as z from 'zod';
import { parseJson } from '../text/json.js';
import { decrypt, encrypt, sharedX } from './cipher.js';
import { type EventTemplate, eventId, type NostrEvent, tagValues } from './event.js';
import { eventSchema, hex32 } from './schema.js';
import { generateKeyPair, type KeyPair, signEvent, verifyEvent } from './schnorr.js';

const SEAL_KIND = 13;
const CHAT_KIND = 14;
const WRAP_KIND = 1059;
/** How far back a seal or a wrap may be dated, to hide when it was written. */
const BACKDATING_SECONDS = 2 * 86_400;

export interface PrivateMessage {
  /** The same however often it is sealed and wrapped again. */
  id: string;
  author: string;
  /** In seconds. Unlike the dates around it, this one is meant to be true. */
  createdAt: number;
  text: string;
}

const rumorSchema = z.object({
  pubkey: hex32,
  kind: z.literal(CHAT_KIND),
  created_at: z.int().nonnegative(),
  content: z.string(),
  tags: z.array(z.array(z.string())),
});

/** Half of what is allowed, so that a messenger that looks back just two days finds it for a day. */
const backdated = (time: number): number => time - randomInt(BACKDATING_SECONDS / 2);

const enclose = (inner: object, from: KeyPair, to: string, outer: Omit<EventTemplate, 'content'>): NostrEvent =>
  signEvent({ ...outer, content: encrypt('nip44', sharedX(from.secret, to), JSON.stringify(inner)) }, from);

const inside = ({ pubkey, content }: NostrEvent, key: KeyPair): unknown =>
  parseJson(decrypt('nip44', sharedX(key.secret, pubkey), content));

export function sealMessage(from: KeyPair, to: string, text: string, createdAt: number): NostrEvent {
  const rumor = { pubkey: from.pubkey, kind: CHAT_KIND, created_at: createdAt, tags: [['p', to]], content: text };
  const outer = { kind: SEAL_KIND, created_at: backdated(createdAt), tags: [] };
  return enclose({ id: eventId(from.pubkey, rumor), ...rumor }, from, to, outer);
}

/** `now` is in seconds. `exact` dates it truly, for a relay that takes nothing older. */
export function wrapSeal(seal: NostrEvent, to: string, now: number, { exact = false } = {}): NostrEvent {
  const outer = { kind: WRAP_KIND, created_at: exact ? now : backdated(now), tags: [['p', to]] };
  return enclose(seal, generateKeyPair(), to, outer);
}

/**
 * The chat message in a wrap for `key`, if an author that we `know` has signed its seal and is its own author too.
 * Anyone else's costs one decryption and no signature check.
 */
export function openWrap(
  wrap: NostrEvent,
  key: KeyPair,
  know: (author: string) => boolean,
): PrivateMessage | undefined {
  try {
    const seal = eventSchema.safeParse(inside(wrap, key)).data;
    if (seal?.kind !== SEAL_KIND || !know(seal.pubkey) || !verifyEvent(seal) || !verifyEvent(wrap)) return undefined;
    const rumor = rumorSchema.safeParse(inside(seal, key)).data;
    if (rumor?.pubkey !== seal.pubkey) return undefined;
    const recipients = tagValues(rumor, 'p');
    if (recipients.length > 0 && !recipients.includes(key.pubkey)) return undefined;
    return { id: eventId(rumor.pubkey, rumor), author: rumor.pubkey, createdAt: rumor.created_at, text: rumor.content };
  } catch {
    // It was not encrypted to this key.
    return undefined;
  }
}

/** What to ask a relay for. The hour more is for the age of the message itself and a slow clock. */
export const WRAPS = { kind: WRAP_KIND, maxAgeSeconds: BACKDATING_SECONDS + 3600, inbox: true };
