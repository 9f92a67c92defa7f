import type * as z from 'zod';
import { NOSTR_CONNECT_KIND, type NostrEvent } from '../core/nostr/event.js';
import { eventSchema } from '../core/nostr/schema.js';
import { parseJson } from '../core/text/json.js';
import { visible } from '../core/text/visible.js';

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
      return first.length <= MAX_CHALLENGE_LENGTH ? { type, challenge: first } : undefined;
    default:
      return undefined;
  }
}

/**
 * What a relay's refusal means for us. `away`: nobody is subscribed. `restricted`: perhaps only until another key
 * authenticates. `clock`: its date. `final`: sending it again is pointless. `passing`: anything else.
 */
export type Refusal = 'duplicate' | 'away' | 'auth' | 'restricted' | 'rate' | 'clock' | 'size' | 'final' | 'passing';

// NIP-01's prefixes come first. It has none for size or age, and not every relay uses the ones that it has.
const MEANINGS: [RegExp, Refusal][] = [
  [/^duplicate:/i, 'duplicate'],
  [/^mute:/i, 'away'],
  [/^(error: )?auth-required\b/i, 'auth'],
  [/rate.?limit|slow down|too fast/i, 'rate'],
  [/(subscription|membership|account|plan|payment)\b.*expired/i, 'restricted'],
  [/created.at|expired|timestamp|too (old|new|early|late)\b|current time|the (future|past)\b|\bclock\b/i, 'clock'],
  [
    /too (large|big|long)|(size|length).*(exceed|limit)|(exceed|max).*(size|length|bytes)|(longer|larger) than|(less|fewer) than.*\d (chars|characters|bytes)/i,
    'size',
  ],
  [/^restricted:/i, 'restricted'],
  [/^(blocked|invalid|pow):/i, 'final'],
];

export function meaningOf(words: string): Refusal {
  return MEANINGS.find(([pattern]) => pattern.test(words))?.[1] ?? 'passing';
}

/** The events that a pool listens for. They are of one kind, and name their recipient in a `p` tag. */
export interface Traffic {
  kind: number;
  /** How far back the date of an event that still matters can lie, in seconds. */
  maxAgeSeconds: number;
  /**
   * Relays keep these for good, and many show them only to their recipient without saying so. So the subscription has
   * a `since`, its keys authenticate as soon as they are challenged, and its frames give way to all other work.
   */
  inbox: boolean;
}

/** A request older than this is refused for its date, and its app has long stopped waiting. */
export const NIP46_TRAFFIC: Traffic = { kind: NOSTR_CONNECT_KIND, maxAgeSeconds: 15 * 60, inbox: false };
