import * as z from 'zod';
import { Failure, OPENING } from '../failure.js';
import type { EventTemplate } from '../nostr/event.js';

const whole = (name: string) => {
  const error = `${name} must be a whole number from 0 to ${Number.MAX_SAFE_INTEGER}`;
  return z.int({ error }).nonnegative({ error });
};

const text = (name: string, error: string) =>
  z.string({ error }).refine((value) => value.isWellFormed(), `${name} is not well-formed Unicode (a lone surrogate)`);

const TAGS = 'tags must be a list of lists of strings';

export const templateSchema = z.object(
  {
    kind: whole('kind'),
    created_at: whole('created_at'),
    content: text('content', 'content must be a string'),
    tags: z.array(z.array(text('a tag', TAGS), { error: TAGS }), { error: TAGS }),
  },
  { error: 'it must be a JSON object with kind, created_at, content and tags' },
);

/** The four fields of an event template, unchanged. Other fields are dropped. Throws a `Failure` naming the fault. */
export function parseTemplate(value: unknown): EventTemplate {
  const parsed = templateSchema.safeParse(value);
  if (!parsed.success) throw new Failure(`${OPENING.malformed} event: ${parsed.error.issues[0]?.message}`);
  return parsed.data;
}

/** Strict, because a field that was dropped would be missing from the digest. */
export const contextSchema = z.strictObject({
  client: z.string(),
  client_pubkey: z.string(),
  route: z.string(),
  warnings: z.array(z.string()).optional(),
  compared_with: z
    .strictObject({ event: z.string(), kinds: z.array(z.int()), synced: z.boolean() })
    .partial()
    .optional(),
});
