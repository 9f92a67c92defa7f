// A site's /.well-known/erc8128, as the app says that it read it. It can shorten a signature's life and choose its label
// and dialect, and no more. What it says of endpoints and routes only ever offers weaker signatures, and is not read.

import * as z from 'zod';
import { parseJson } from '../text/json.js';
import { isLabel } from './accept-signature.js';

interface Discovery {
  label?: string;
  /** In seconds. */
  longest?: number;
  /** Only the draft of the `eip155` dialect lists them. */
  chains?: number[];
}

const lenient = <Schema extends z.ZodType>(schema: Schema) => schema.optional().catch(undefined);
const seconds = lenient(z.int().positive());
const chain = z.union([
  z.int(),
  z
    .string()
    .regex(/^(eip155:)?\d{1,15}$/)
    .transform((text) => Number(text.replace('eip155:', ''))),
]);

const schema = z.object({
  label: lenient(z.string().refine(isLabel)),
  ttlSeconds: seconds,
  max_validity_sec: seconds,
  chains: lenient(z.array(chain).min(1)),
});

export function readDiscovery(text = ''): Discovery {
  const { label, ttlSeconds, max_validity_sec, chains } = schema.safeParse(parseJson(text.trim())).data ?? {};
  const limits = [ttlSeconds, max_validity_sec].flatMap((limit) => limit ?? []);
  return { label, longest: limits.length > 0 ? Math.min(...limits) : undefined, chains };
}
