import * as z from 'zod';
import type { NostrEvent } from './event.js';

export const hex32 = z.string().regex(/^[0-9a-f]{64}$/);

/** The shape of an event from outside. It says nothing of the id or the signature: `verifyEvent` does. */
export const eventSchema: z.ZodType<NostrEvent> = z.object({
  id: hex32,
  pubkey: hex32,
  sig: z.string().regex(/^[0-9a-f]{128}$/),
  kind: z.int().nonnegative(),
  created_at: z.int().nonnegative(),
  content: z.string(),
  tags: z.array(z.array(z.string())),
});
