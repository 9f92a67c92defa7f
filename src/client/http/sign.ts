import { isInnerList, parseDictionary } from 'structured-headers';
import * as z from 'zod';
import { Failure } from '../../core/failure.js';
import {
  ERC8128_DISCOVERY_PATH,
  GET_AGENT_KEY,
  type HttpCall,
  MAX_DISCOVERY_BYTES,
  MAX_SENT_BODY_BYTES,
  SIGN_HTTP,
  type SignedHeaders,
} from '../../core/http/call.js';
import { contentDigest } from '../../core/http/signature.js';
import { sha256Hex, tagValues } from '../../core/nostr/event.js';
import { eventSchema } from '../../core/nostr/schema.js';
import { verifyEvent } from '../../core/nostr/schnorr.js';
import { parseJson } from '../../core/text/json.js';
import type { Session } from '../session.js';
import type { Hop } from './hop.js';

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
export function signerOfHops({ ask, pubkey }: Session, fetch: typeof globalThis.fetch) {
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
