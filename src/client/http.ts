// A signed `fetch`: its hops, the signature of each, and the redirects and challenges that lead from one to the next.

import { isInnerList, parseDictionary } from 'structured-headers';
import * as z from 'zod';
import { Failure } from '../core/failure.js';
import {
  ERC8128_DISCOVERY_PATH,
  GET_AGENT_KEY,
  type HttpCall,
  MAX_DISCOVERY_BYTES,
  MAX_SENT_BODY_BYTES,
  SIGN_HTTP,
  type SignedHeaders,
} from '../core/http/call.js';
import { contentDigest } from '../core/http/signature.js';
import { sha256Hex, tagValues } from '../core/nostr/event.js';
import { eventSchema } from '../core/nostr/schema.js';
import { verifyEvent } from '../core/nostr/schnorr.js';
import { parseJson } from '../core/text/json.js';
import { isRefusal, type Session } from './session.js';

// One request of those that a fetch can make, and how a redirect changes it, by the Fetch standard's rules.

interface Hop {
  url: URL;
  method: string;
  /** The caller's own, with no signature of ours among them. */
  headers: Headers;
  body: Buffer | undefined;
}

const REDIRECTING = [301, 302, 303, 307, 308];
const OF_THE_BODY = ['digest', 'encoding', 'language', 'length', 'location', 'type'].map((it) => `content-${it}`);
const OF_THE_ORIGIN = ['authorization', 'proxy-authorization', 'cookie', 'host'];
const OF_A_SIGNATURE = ['signature', 'signature-input', 'signature-key', 'signature-agent'];

/** As it will be sent: with no fragment, and no `?` before nothing. The error quotes none of it. */
export function toSignedUrl(text: string, base?: URL): URL {
  const url = URL.canParse(text, base?.href) ? new URL(text, base) : undefined;
  const what = base ? 'the server redirected to a URL that' : 'the URL';
  if (!url || !/^https?:$/.test(url.protocol)) throw new TypeError(`${what} does not start with https:// or http://`);
  if (url.username || url.password) throw new TypeError(`${what} holds a user name or a password`);
  url.hash = '';
  if (url.search === '') url.search = '';
  return url;
}

/** For a response that redirects: how to get the next request from the one that it answers. */
function redirectOf({ status, headers: given }: Response): ((hop: Hop) => Hop) | undefined {
  const location = given.get('location');
  if (!REDIRECTING.includes(status) || location === null) return undefined;
  return ({ url: from, method, headers: old, body }) => {
    // A header comes as bytes, and servers write this one in UTF-8.
    const url = toSignedUrl(Buffer.from(location, 'latin1').toString(), from);
    const becomesGet = status === 303 ? method !== 'HEAD' : status <= 302 && method === 'POST';
    const headers = new Headers(old);
    const dropped = [OF_A_SIGNATURE, becomesGet ? OF_THE_BODY : [], url.origin === from.origin ? [] : OF_THE_ORIGIN];
    for (const name of dropped.flat()) headers.delete(name);
    return becomesGet ? { url, method: 'GET', headers, body: undefined } : { url, method, headers, body };
  };
}

const WAIT_MS = 5000;
const KEEP_MS = 5 * 60_000;
const MAX_SITES = 256;

/** Many sites answer every path with a page, which the bunker has no use for. */
async function documentIn(response: Response): Promise<string | undefined> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of response.body ?? []) {
    size += chunk.length;
    if (!response.ok || size > MAX_DISCOVERY_BYTES) return undefined;
    chunks.push(chunk);
  }
  const text = new TextDecoder().decode(Buffer.concat(chunks));
  return parseJson(text) === undefined ? undefined : text;
}

/** Gives a site's ERC-8128 document, if it has one. It is asked for unsigned, with none of the caller's headers. */
function discoverer(fetch: typeof globalThis.fetch) {
  const known = new Map<string, { text: string | undefined; at: number }>();
  return async (origin: string, signal: AbortSignal | undefined): Promise<string | undefined> => {
    const kept = known.get(origin);
    if (kept && Date.now() - kept.at < KEEP_MS) return kept.text;
    const late = new AbortController();
    const timer = setTimeout(() => late.abort(), WAIT_MS);
    const text = await fetch(origin + ERC8128_DISCOVERY_PATH, {
      headers: { accept: 'application/json' },
      redirect: 'manual',
      signal: signal ? AbortSignal.any([signal, late.signal]) : late.signal,
    })
      .then(documentIn)
      .catch(() => null)
      .finally(() => clearTimeout(timer));
    // The request itself will show whether the site is down.
    if (text === null) return undefined;
    if (known.size >= MAX_SITES) known.clear();
    known.set(origin, { text, at: Date.now() });
    return text;
  };
}

export interface SignOptions {
  /** The name of the agent key that signs HTTP requests. Without one, the identity does, by NIP-98. */
  agentKey?: string;
  /** Sends the agent key's public half along, in `Signature-Key`. Only for the profile `rfc9421`. */
  signatureKey?: boolean;
}

interface Terms extends SignOptions {
  /** The server's `Accept-Signature`. */
  challenge: string | undefined;
  signal: AbortSignal | undefined;
}

const NIP98_KIND = 27235;
const keySchema = z.object({ profile: z.string() });
const signedSchema = z.record(
  z.string().regex(/^(?:authorization|content-digest|signature(?:-\w+)?)$/),
  z.string().regex(/^[ -~]+$/),
);

function namedIn(challenge: string): string[] {
  try {
    const lists = [...parseDictionary(challenge).values()].filter(isInnerList);
    return lists.flatMap(([components]) => components.map(([name]) => String(name)));
  } catch {
    return [];
  }
}

/** Headers often hold secrets, so the bunker gets only those that it may have to cover. */
function headersToShow({ headers, body }: Hop, challenge: string | undefined): Record<string, string> {
  const wanted = ['content-type', ...namedIn(challenge ?? '')];
  const sent = new Map(headers);
  if (body?.length) sent.set('content-length', String(body.length));
  return Object.fromEntries([...sent].filter(([name]) => wanted.includes(name)));
}

function isNip98For({ url, method, body }: Hop, pubkey: string, { authorization = '' }: SignedHeaders): boolean {
  const json = Buffer.from(authorization.replace(/^Nostr /, ''), 'base64').toString();
  const event = eventSchema.safeParse(parseJson(json)).data;
  if (event?.kind !== NIP98_KIND || event.pubkey !== pubkey || !verifyEvent(event)) return false;
  const tags = { u: url.href, method, ...(body?.length && { payload: sha256Hex(body) }) };
  return Object.entries(tags).every(([name, value]) => tagValues(event, name).join() === value);
}

/** The signature itself is the server's to judge. */
function isSignatureFor({ body }: Hop, signed: SignedHeaders): boolean {
  const ours = contentDigest(sha256Hex(body ?? ''));
  return 'signature' in signed && 'signature-input' in signed && (signed['content-digest'] ?? ours) === ours;
}

/** Gives a function that has the bunker sign one request, and resolves to the headers to add. */
function signerOfHops({ ask, pubkey }: Session, fetch: typeof globalThis.fetch) {
  const discover = discoverer(fetch);
  const profiles = new Map<string, string | undefined>();

  async function discoveryFor({ url }: Hop, key: string, signal: Terms['signal']): Promise<string | undefined> {
    if (!profiles.has(key)) {
      profiles.set(key, keySchema.safeParse(parseJson(await ask(GET_AGENT_KEY, [key], signal))).data?.profile);
    }
    return profiles.get(key) === 'erc8128' ? discover(url.origin, signal) : undefined;
  }

  return async (hop: Hop, { agentKey, signatureKey, challenge, signal }: Terms): Promise<SignedHeaders> => {
    const { url, method, body = Buffer.alloc(0) } = hop;
    const call: HttpCall = {
      key: agentKey,
      method,
      url: url.href,
      headers: headersToShow(hop, challenge),
      ...(body.length > MAX_SENT_BODY_BYTES
        ? { bodySha256: sha256Hex(body) }
        : { body: body.toString('base64') || undefined }),
      acceptSignature: challenge,
      signatureKey: signatureKey || undefined,
      discovery: agentKey === undefined ? undefined : await discoveryFor(hop, agentKey, signal),
    };
    const result = await ask(SIGN_HTTP, [JSON.stringify(call)], signal);
    const signed = signedSchema.safeParse(parseJson(result)).data;
    if (signed && (agentKey === undefined ? isNip98For(hop, pubkey, signed) : isSignatureFor(hop, signed)))
      return signed;
    throw new Failure("The bunker's answer is not a signature of this request, so it was not sent.");
  };
}

export interface SignedRequestInit extends RequestInit, SignOptions {}

/** `fetch`, with the request signed. It rejects as `fetch` does, or with the bunker's `Failure`. */
export type SignedFetch = (input: string | URL | Request, init?: SignedRequestInit) => Promise<Response>;

/** The Fetch standard's limit. */
const MAX_REDIRECTS = 20;
const CHALLENGING = [401, 403, 429];

const discard = (response: Response) => response.body?.cancel().catch(() => {});

/** The whole body is read first: its digest is signed, and it may have to be sent again. */
async function firstHop(request: Request): Promise<Hop> {
  const { url, method, headers } = request;
  const body = request.body ? Buffer.from(await request.arrayBuffer()) : undefined;
  return { url: toSignedUrl(url), method: method.toUpperCase(), headers, body };
}

export function fetchOf(session: Session, defaults: SignOptions, onUnmet?: (why: string) => void): SignedFetch {
  // Taken now, so that a program can put the wrapper in its place.
  const { fetch } = globalThis;
  const sign = signerOfHops(session, fetch);

  return async (input, { agentKey = defaults.agentKey, signatureKey = defaults.signatureKey, ...init } = {}) => {
    const request = new Request(input, { duplex: 'half', ...init });
    const signal = init.signal ?? (input instanceof Request ? input.signal : undefined);
    const send = async (hop: Hop, challenge?: string) => {
      const headers = new Headers(hop.headers);
      const signed = await sign(hop, { agentKey, signatureKey, challenge, signal });
      for (const [name, value] of Object.entries(signed)) headers.set(name, value);
      // Left to itself, fetch would carry the signature to wherever a redirect points.
      return fetch(hop.url, { ...init, method: hop.method, headers, body: hop.body, redirect: 'manual', signal });
    };

    let mayBeChallenged = agentKey !== undefined;
    const exchange = async (hop: Hop) => {
      const response = await send(hop);
      const challenge = CHALLENGING.includes(response.status) && response.headers.get('accept-signature');
      if (!challenge || !mayBeChallenged) return response;
      mayBeChallenged = false;
      try {
        const second = await send(hop, challenge);
        await discard(response);
        return second;
      } catch (error) {
        if (isRefusal(error, 'unmetChallenge')) {
          onUnmet?.(error.message);
          return response;
        }
        await discard(response);
        throw error;
      }
    };

    let hop = await firstHop(request);
    for (let redirects = 0; ; redirects++) {
      const response = await exchange(hop).catch((error) => {
        if (redirects === 0 || !(error instanceof Failure)) throw error;
        throw new Failure(
          `${error.message}\nThe request was sent, and this was its redirect to ${hop.url.host}.`,
          error.code,
        );
      });
      const next = request.redirect === 'manual' ? undefined : redirectOf(response);
      if (!next) return redirects > 0 ? Object.defineProperty(response, 'redirected', { value: true }) : response;
      await discard(response);
      if (request.redirect === 'error') throw new TypeError('the server redirected, and redirect is "error"');
      if (redirects === MAX_REDIRECTS) throw new TypeError(`the server redirected more than ${MAX_REDIRECTS} times`);
      hop = next(hop);
    }
  };
}
