// Reading an `HttpCall`. Any part of one may be a secret, so no error here quotes it.

import * as z from 'zod';
import { Failure, OPENING } from '../failure.js';
import { sha256Hex } from '../nostr/event.js';
import { parseJson } from '../text/json.js';
import { isAgentKeyName } from './agent-key.js';
import { type HttpCall, MAX_DISCOVERY_BYTES } from './call.js';
import { contentDigest } from './signature.js';

/** The request that an app means to send, as it will be on the wire. */
export interface Outgoing {
  /** In upper case. */
  method: string;
  url: string;
  /** By lower-case name. */
  headers: Record<string, string>;
  /** In base64. Left out when there is none, or only its digest was given. */
  body?: string;
  /** In hex. Left out when there is no body. */
  bodySha256?: string;
}

/** What the app, or the site through it, would like of the signature. */
export type Wishes = Pick<HttpCall, 'acceptSignature' | 'signatureKey' | 'discovery'>;

export const EMPTY_SHA256 = sha256Hex('');

const MAX_URL = 8192;
const MAX_PATH = 2048;
const MAX_HEADERS = 100;

const malformed = (fault: string) => new Failure(`${OPENING.malformed} request: ${fault}`);
const text = (name: string) => z.string({ error: `${name} must be a string` });
const HEADERS = 'headers must be an object of names and strings';

// Strict, because a misspelt `body` would otherwise give a signature that does not cover it.
const callSchema = z.strictObject(
  {
    key: text('key').refine(isAgentKeyName, 'key must be the name of an agent key').nullish(),
    method: text('method').regex(/^[a-z][a-z-]{0,19}$/i, 'method must be an HTTP method, such as GET or POST'),
    url: text('url').max(MAX_URL, `url has more than ${MAX_URL} characters`),
    headers: z.record(z.string(), z.string({ error: HEADERS }), { error: HEADERS }).nullish(),
    body: text('body').nullish(),
    bodySha256: text('bodySha256').nullish(),
    acceptSignature: text('acceptSignature').nullish(),
    signatureKey: z.boolean({ error: 'signatureKey must be true or false' }).nullish(),
    discovery: text('discovery').nullish(),
  },
  {
    error:
      'the param must be a JSON object with method and url, and besides those only key, headers, body, bodySha256, acceptSignature, signatureKey and discovery',
  },
);

function readUrl(given: string): string {
  const url = URL.canParse(given) ? new URL(given) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) throw malformed('url must be a whole http:// or https:// URL');
  if (url.username || url.password) throw malformed('url must hold no user or password: send those in a header');
  if (url.pathname.length > MAX_PATH) throw malformed(`the path of url has more than ${MAX_PATH} characters`);
  url.hash = '';
  return url.href;
}

function readHeaders(given: Record<string, string>): Record<string, string> {
  const headers = new Map<string, string>();
  for (const [spelled, value] of Object.entries(given)) {
    if (!/^[\w!#$%&'*+.^`|~-]{1,100}$/.test(spelled)) throw malformed("a header's name is not a valid one");
    if (/[^\t -~\x80-\xff]/.test(value)) throw malformed("a header's value has a character that HTTP cannot carry");
    const name = spelled.toLowerCase();
    const trimmed = value.replace(/^[ \t]+|(?<![ \t])[ \t]+$/g, '');
    headers.set(name, headers.has(name) ? `${headers.get(name)}, ${trimmed}` : trimmed);
  }
  if (headers.size > MAX_HEADERS) throw malformed(`there are more than ${MAX_HEADERS} headers`);
  return Object.fromEntries(headers);
}

/** Node skips whatever is not base64, which would sign other bytes than the app meant. */
function fromBase64(given: string): Buffer | undefined {
  const bytes = Buffer.from(given, 'base64');
  const spelled = given.replaceAll('+', '-').replaceAll('/', '_');
  return bytes.toString('base64url') === spelled.replace(/==?$/, '') ? bytes : undefined;
}

function readDigest(given: string): string {
  const bytes = /^[0-9a-f]{64}$/i.test(given) ? Buffer.from(given, 'hex') : fromBase64(given);
  if (bytes?.length !== 32) throw malformed('bodySha256 must be a SHA-256, as 64 hex digits');
  return bytes.toString('hex');
}

function readBody(body?: string | null, digest?: string | null): Pick<Outgoing, 'body' | 'bodySha256'> {
  const bytes = typeof body === 'string' ? fromBase64(body) : null;
  if (bytes === undefined) throw malformed('body must be in base64');
  const claimed = typeof digest === 'string' ? readDigest(digest) : undefined;
  const bodySha256 = bytes ? sha256Hex(bytes) : claimed;
  if (claimed && claimed !== bodySha256) throw malformed('bodySha256 is not the SHA-256 of body');
  return bodySha256 === EMPTY_SHA256 ? {} : { body: bytes?.toString('base64'), bodySha256 };
}

/** Throws a `Failure` that names the fault. */
export function readCall([json = '']: string[]): { key?: string; outgoing: Outgoing; wishes: Wishes } {
  const parsed = callSchema.safeParse(parseJson(json));
  if (!parsed.success) throw malformed(parsed.error.issues[0]?.message ?? '');
  const { key, method, url, headers, body, bodySha256, acceptSignature, signatureKey, discovery } = parsed.data;
  const outgoing = {
    method: method.toUpperCase(),
    url: readUrl(url),
    headers: readHeaders(headers ?? {}),
    ...readBody(body, bodySha256),
  };
  const theirDigest = outgoing.headers['content-digest'];
  // The header is never signed as given, so the signature would be one for an empty body.
  if (theirDigest && !outgoing.bodySha256 && theirDigest !== contentDigest(EMPTY_SHA256)) {
    throw malformed('a Content-Digest header does not stand for the body: give body or bodySha256');
  }
  return {
    key: key ?? undefined,
    outgoing,
    wishes: {
      acceptSignature: acceptSignature ?? undefined,
      signatureKey: signatureKey ?? undefined,
      discovery: discovery && Buffer.byteLength(discovery) <= MAX_DISCOVERY_BYTES ? discovery : undefined,
    },
  };
}
