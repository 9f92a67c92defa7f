import { Failure, messageOf } from '../failure.js';
import type { EventTemplate } from '../nostr/event.js';
import { parseTemplate } from '../request/template.js';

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
