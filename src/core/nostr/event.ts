import { hash, randomBytes } from 'node:crypto';
import { bech32 } from '@scure/base';

export interface EventTemplate {
  kind: number;
  created_at: number;
  content: string;
  tags: string[][];
}

export interface NostrEvent extends EventTemplate {
  id: string;
  pubkey: string;
  sig: string;
}

export const NOSTR_CONNECT_KIND = 24133;

export const sha256Hex = (data: string | Uint8Array): string => hash('sha256', data);
/** Through a view, since a copy of a secret would stay in Node's pool of buffers. */
export const toHex = (bytes: Uint8Array): string =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('hex');
export const fromHex = (hex: string): Buffer => Buffer.from(hex, 'hex');
export const isHex32 = (text: string): boolean => /^[0-9a-f]{64}$/.test(text);

/** NIP-01's event id. */
export function eventId(pubkey: string, { created_at, kind, tags, content }: EventTemplate): string {
  return sha256Hex(JSON.stringify([0, pubkey, created_at, kind, tags, content]));
}

/** The first value of every tag called `name`. A tag with no value gives an empty string. */
export function tagValues(event: Pick<EventTemplate, 'tags'>, name: string): string[] {
  return event.tags.filter((tag) => tag[0] === name).map((tag) => tag[1] ?? '');
}

/** Whether an event replaces only the one of its kind that has the same `d` tag. */
export const isAddressable = (kind: number): boolean => kind >= 30_000 && kind < 40_000;

/** Among one author's replaceable events, those with the same address replace one another. */
export interface EventAddress {
  kind: number;
  d: string;
}

export function addressOf(event: Pick<EventTemplate, 'kind' | 'tags'>): EventAddress {
  return { kind: event.kind, d: isAddressable(event.kind) ? (tagValues(event, 'd')[0] ?? '') : '' };
}

// Every review and rule shows keys, so this does without the weight of nostr-tools' whole NIP-19.

export const toNpub = (pubkey: string): string => bech32.encodeFromBytes('npub', fromHex(pubkey));

const POOL_BYTES = 4096;
let pool = Buffer.alloc(0);

/** For nonces, salts and ids, of which a request needs several: one call to the system serves many. Not for keys. */
export function randomNonce(length: 16 | 32): Buffer {
  if (pool.length < length) pool = randomBytes(POOL_BYTES);
  const nonce = pool.subarray(0, length);
  pool = pool.subarray(length);
  return nonce;
}
