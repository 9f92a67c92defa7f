import * as z from 'zod';
import { parseJson } from '../text/json.js';

/** What an app says of itself when it pairs. Nothing here is authenticated, and none of it is ever fetched. */
export interface Claims {
  name?: string;
  url?: string;
  image?: string;
  perms?: string;
}

export const MAX_NAME_LENGTH = 80;

const claim = (max: number) =>
  z
    .union([z.string(), z.array(z.string()).transform((list) => list.join(','))])
    .transform((text) => text.trim().slice(0, max).toWellFormed() || undefined)
    .optional()
    .catch(undefined);

const claimsSchema = z
  .object({ name: claim(MAX_NAME_LENGTH), url: claim(512), image: claim(512), perms: claim(4096) })
  .catch({});

/** Merges the metadata JSON with claims made beside it, which win. Anything unreadable is left out. */
export function parseClaims(metadata: string | undefined, beside: Claims): Claims {
  const entries = [parseJson(metadata ?? ''), beside].flatMap((source) => Object.entries(claimsSchema.parse(source)));
  const claims: Claims = Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  // A list cut short could turn `sign_event:1` into a bare `sign_event`.
  if (claims.perms?.length === 4096) claims.perms = claims.perms.replace(/,?[^,]*$/, '');
  return claims;
}
