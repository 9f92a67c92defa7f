import * as z from 'zod';
import type { NostrEvent } from '../nostr/event.js';
import { eventSchema } from '../nostr/schema.js';
import { parseJson } from '../text/json.js';
import { visible } from '../text/visible.js';

/** Room for a 1 MiB event after JSON escaping, NIP-44 padding and base64. */
export const MAX_FRAME_BYTES = 4 * 1024 * 1024;
export const MAX_FRAME_VALUES = 10_000;
export const MAX_EVENT_TAGS = 100;
const MAX_WORDS_LENGTH = 300;
const MAX_CHALLENGE_LENGTH = 1024;

export type RelayFrame =
  | { type: 'EVENT'; id: string; event: NostrEvent }
  | { type: 'EOSE'; id: string }
  | { type: 'CLOSED'; id: string; words: string }
  | { type: 'OK'; id: string; accepted: boolean; words: string }
  | { type: 'NOTICE'; words: string }
  | { type: 'AUTH'; challenge: string };

/**
 * A frame as a JSON array, or `undefined`. Parsed, a frame of nothing but brackets takes fifty times its size, so
 * values are counted first. Counting inside strings too is safe here, where long strings are base64.
 */
export function parseFrame(text: string, maxValues = MAX_FRAME_VALUES): unknown[] | undefined {
  if (text.length > maxValues) {
    const separators = /[,[{]/g;
    for (let count = 0; separators.test(text); count++) if (count === maxValues) return undefined;
  }
  const frame = parseJson(text);
  return Array.isArray(frame) ? frame : undefined;
}

/** What a relay said, made short and safe to show. */
export function wordsOf(value: unknown): string {
  return typeof value === 'string' ? visible(value.slice(0, MAX_WORDS_LENGTH)) : '';
}

const challenge = z.string().max(MAX_CHALLENGE_LENGTH);

/** The parser gives `undefined` for garbage, for frames that a signer has no use for, and for events of another kind. */
export function relayFrameParser(kind: number): (text: string) => RelayFrame | undefined {
  const wanted = eventSchema.refine((event) => event.kind === kind && event.tags.length <= MAX_EVENT_TAGS);
  return (text) => toRelayFrame(parseFrame(text), wanted);
}

/** What a parsed frame says. An event counts only if it has the shape `wanted`. */
export function toRelayFrame(frame: unknown[] | undefined, wanted: z.ZodType<NostrEvent>): RelayFrame | undefined {
  const [type, first, second, third] = frame ?? [];
  if (typeof first !== 'string') return undefined;
  switch (type) {
    case 'EVENT': {
      const { data: event } = wanted.safeParse(second);
      return event && { type, id: first, event };
    }
    case 'EOSE':
      return { type, id: first };
    case 'CLOSED':
      return { type, id: first, words: wordsOf(second) };
    case 'OK':
      return typeof second === 'boolean' ? { type, id: first, accepted: second, words: wordsOf(third) } : undefined;
    case 'NOTICE':
      return { type, words: wordsOf(first) };
    case 'AUTH':
      return challenge.safeParse(first).success ? { type, challenge: first } : undefined;
    default:
      return undefined;
  }
}
