import { unescape as percentDecode } from 'node:querystring';
import * as z from 'zod';
import { Failure } from '../failure.js';
import { toNpub } from '../nostr/event.js';
import { isPublicKey } from '../nostr/schnorr.js';
import { parseJson } from '../text/json.js';

export const MAX_NAME_LENGTH = 80;

const claim = (max: number) =>
  z
    .union([z.string(), z.array(z.string()).transform((list) => list.join(','))])
    .transform((text) => text.trim().slice(0, max).toWellFormed() || undefined)
    .optional()
    .catch(undefined);

/** What an app says of itself when it pairs. Nothing here is authenticated, and none of it is ever fetched. */
const claimsSchema = z
  .object({ name: claim(MAX_NAME_LENGTH), url: claim(512), image: claim(512), perms: claim(4096) })
  .catch({});
export type Claims = z.infer<typeof claimsSchema>;

/** Merges the metadata JSON with claims made beside it, which win. Anything unreadable is left out. */
export function parseClaims(metadata: string | undefined, beside: Claims): Claims {
  const entries = [parseJson(metadata ?? ''), beside].flatMap((source) => Object.entries(claimsSchema.parse(source)));
  const claims: Claims = Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  // A list cut short could turn `sign_event:1` into a bare `sign_event`.
  if (claims.perms?.length === 4096) claims.perms = claims.perms.replace(/,?[^,]*$/, '');
  return claims;
}

// These URIs carry secrets, so no message here repeats one.

export interface BunkerUri {
  /** The signer's transport key. */
  pubkey: string;
  relays: string[];
  secret: string | undefined;
}

export interface NostrConnectUri {
  /** The client's key. */
  pubkey: string;
  relays: string[];
  /** Older apps send none. */
  secret: string | undefined;
  claims: Claims;
  /** It ends where a shell would have cut it, at its first `&`. */
  seemsCut: boolean;
}

const MAX_URI_LENGTH = 16_384;

/** nostr-tools accepts only these characters in a URI. */
const escapeParam = (text: string) =>
  encodeURIComponent(text).replace(/[!'()*~]/g, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`);

const relayParams = (relays: string[]) => relays.map((url) => `relay=${escapeParam(url)}`);

export function formatBunkerUri({ pubkey, relays, secret }: BunkerUri): string {
  return `bunker://${pubkey}?${[...relayParams(relays), ...(secret ? [`secret=${escapeParam(secret)}`] : [])].join('&')}`;
}

/** The form that apps took before `bunker://`. It has room for one relay. */
export function formatLegacyToken({ pubkey, relays, secret }: BunkerUri): string {
  return `${toNpub(pubkey)}#${secret ?? ''}?${relayParams(relays.slice(0, 1))}`;
}

/** Escapes a `metadata={…}` that its app did not, since the `&` and `+` inside it are its own. */
function escapeMetadata(query: string): string {
  const start = /(?<=(?:^|&)metadata=)\{/.exec(query)?.index;
  if (start === undefined) return query;
  for (const { index } of query.matchAll(/\}(?=&|$)/g)) {
    const json = query.slice(start, index + 1);
    if (parseJson(json)) return query.slice(0, start) + encodeURIComponent(json) + query.slice(index + 1);
  }
  return query;
}

/** Some apps escape `A&relay=B` as one value, and may have escaped A and B before that. */
const splitRelayValue = (value: string): string[] =>
  value.split(/&(?:amp;)?relay=/).map((url) => (/^wss?%3A/i.test(url) ? percentDecode(url) : url));

function parseUri(text: string, scheme: string) {
  if (text.length > MAX_URI_LENGTH) throw new Failure(`The URI is longer than ${MAX_URI_LENGTH} characters.`, 'usage');
  const bare = text
    .toWellFormed()
    .replace(/[\r\n]+/g, '')
    .trim()
    .replace(/^["'`<“‘](.*)["'`>”’]$/, '$1');
  const [, found, key = '', query = ''] = /^(?:web\+)?(\w+):\/\/([^/?]*)\/?(?:\?(.*))?$/is.exec(bare) ?? [];
  if (found?.toLowerCase() !== scheme) {
    const hint =
      found === 'bunker'
        ? 'A bunker:// URI is for pasting into the app; `bunkerd invite` makes one.'
        : 'Copy the whole of it. In a shell, put it in quotes so that its & is left alone.';
    throw new Failure(`That is not a ${scheme}:// URI. ${hint}`, 'usage');
  }
  const pubkey = key.toLowerCase();
  if (!isPublicKey(pubkey)) {
    throw new Failure(`The URI has no valid public key (64 hex digits) after ${scheme}://. Copy it again.`, 'usage');
  }

  const params = escapeMetadata(query)
    .split('&')
    .map((pair) => /^(?:amp;)?([^=]*)=(.+)$/s.exec(pair) ?? []);
  const all = (name: string) => params.flatMap(([, key, value]) => (key === name && value ? [value] : []));
  // In a secret or a URL a `+` is itself; only in prose is it a space.
  const exact = (name: string) => all(name).map((value) => percentDecode(value));
  const prose = (name: string) => all(name).map((value) => percentDecode(value.replaceAll('+', ' ')))[0];

  const relays = [...new Set(exact('relay').flatMap(splitRelayValue))];
  if (relays.length === 0) {
    throw new Failure('The URI names no relay. In a shell, put it in quotes so that its & is left alone.', 'usage');
  }
  return { pubkey, relays, secret: exact('secret')[0], seemsCut: params.length === 1, exact, prose };
}

export function parseBunkerUri(text: string): BunkerUri {
  const { pubkey, relays, secret } = parseUri(text, 'bunker');
  return { pubkey, relays, secret };
}

export function parseNostrConnectUri(text: string): NostrConnectUri {
  const { exact, prose, ...uri } = parseUri(text, 'nostrconnect');
  const beside = { name: prose('name'), url: exact('url')[0], image: exact('image')[0], perms: prose('perms') };
  return { ...uri, claims: parseClaims(prose('metadata'), beside) };
}
