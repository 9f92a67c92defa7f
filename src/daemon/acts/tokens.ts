import * as z from 'zod';
import { Failure } from '../../core/failure.js';
import { checkGrant } from '../../core/policy/grant.js';
import { clientLabel } from '../../core/text/visible.js';
import { createToken, rotateToken } from '../apps/tokens.js';
import { requireRunning } from '../bunker.js';
import { resolveClient } from '../store/client-lookup.js';
import { type Client, listClients } from '../store/clients.js';
import { resolveIdentity } from '../store/identities.js';
import type { Store } from '../store/store.js';
import { clientView } from './clients.js';
import { query } from './row.js';

const which = z.object({ token: z.string() });
/** `null` is for ever. */
const lifetimeMs = z.int().positive().nullable();

const endOf = (lifetime: number | null, now: number) => (lifetime === null ? null : now + lifetime);

function resolveToken(store: Store, text: string): Client {
  const client = resolveClient(store, text);
  if (client.isToken) return client;
  throw new Failure(`${clientLabel(client)} is a paired app, not a token. \`bunkerd token list\` shows the tokens.`);
}

export const tokenActs = {
  'token.new': query(
    'terminal',
    z.object({
      name: z.string().trim(),
      key: z.string().optional(),
      preset: z.string().optional(),
      allow: z.string().optional(),
      lifetimeMs: lifetimeMs.default(null),
    }),
    async (parts, { name, key, preset, allow, lifetimeMs }) => {
      const terms = { name: name.toWellFormed(), grant: { preset, allow }, expiresAt: endOf(lifetimeMs, parts.now()) };
      checkGrant(terms.grant);
      const { client, ...issued } = await createToken(requireRunning(parts), resolveIdentity(parts.store, key), terms);
      return { ...clientView(parts, client), ...issued };
    },
  ),

  /** Without `lifetimeMs` it ends when it would have. */
  'token.rotate': query(
    'terminal',
    which.extend({ lifetimeMs: lifetimeMs.optional() }),
    (parts, { token, lifetimeMs }) => {
      const expiresAt = lifetimeMs === undefined ? undefined : endOf(lifetimeMs, parts.now());
      const { client, ...issued } = rotateToken(requireRunning(parts), resolveToken(parts.store, token), expiresAt);
      return { ...clientView(parts, client), ...issued };
    },
  ),

  'token.list': query('terminal', z.object({}), (parts) =>
    listClients(parts.store).flatMap((it) => (it.isToken ? clientView(parts, it) : [])),
  ),

  'token.find': query('terminal', which, (parts, { token }) => clientView(parts, resolveToken(parts.store, token))),
};
