import * as z from 'zod';
import { Failure, OPENING } from '../failure.js';
import type { EventTemplate } from '../nostr/event.js';
import { isPublicKey } from '../nostr/schnorr.js';
import { MAX_JSON_DEPTH, parseJson } from '../text/json.js';
import { parseTemplate } from '../v0/template.js';

const authorSchema = z.object({ pubkey: z.string().nullish() });

/**
 * The params of `sign_event`, with the date, tags and content that its template leaves out or gives as null.
 * `date` is called only if it is `undated`. Any other fault is left for `parseSignParams` to name.
 */
export function completeSignParams(params: string[], date: () => number): { params: string[]; undated: boolean } {
  const given = parseJson(params[0] ?? '');
  if (typeof given !== 'object' || given === null || Array.isArray(given)) return { params, undated: false };
  const { created_at = null, tags = null, content = null }: Partial<Record<keyof EventTemplate, unknown>> = given;
  if (![created_at, tags, content].includes(null)) return { params, undated: false };
  const whole = { ...given, created_at: created_at ?? date(), tags: tags ?? [], content: content ?? '' };
  return { params: params.with(0, JSON.stringify(whole)), undated: created_at === null };
}

/** `author` is the template's `pubkey`, if it has one. Its `id` and `sig` are ignored. */
export function parseSignParams([json = '']: string[]): { template: EventTemplate; author: string | undefined } {
  const value = parseJson(json);
  if (value === undefined) {
    throw new Failure(`${OPENING.malformed} event: it is not JSON, or nests more than ${MAX_JSON_DEPTH} deep`);
  }
  const template = parseTemplate(value);
  const { data } = authorSchema.safeParse(value);
  if (!data) throw new Failure(`${OPENING.malformed} event: pubkey must be a string`);
  return { template, author: data.pubkey?.toLowerCase() || undefined };
}

export function parseCipherParams([pubkey = '', text]: string[]): { peer: string; text: string } {
  const peer = pubkey.toLowerCase();
  if (!isPublicKey(peer)) {
    throw new Failure(
      `${OPENING.malformed} request: the first param must be the other party's public key, as 64 hex digits`,
    );
  }
  if (text === undefined) throw new Failure(`${OPENING.malformed} request: the second param, the text, is missing`);
  return { peer, text };
}
