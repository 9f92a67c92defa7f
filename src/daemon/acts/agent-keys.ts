import * as z from 'zod';
import { Failure } from '../../core/failure.js';
import { type AgentKey, jwkOf, keyidOf, parseAgentKeyName, parseAgentTerms } from '../../core/http/agent-key.js';
import { fromHex } from '../../core/nostr/event.js';
import { hex32 } from '../../core/nostr/schema.js';
import type { Uses } from '../parts.js';
import { getAgentKey, listAgentKeys, resolveAgentKey, rulesNaming } from '../store/agent-keys.js';
import { change, query } from './row.js';

const owner = () => import('../keys/agent-keys.js');

/** What a verifier needs. */
const publicView = (key: AgentKey) => ({
  keyid: keyidOf(key),
  ...(key.profile === 'erc8128' ? { address: key.public } : { jwk: jwkOf(key) }),
});

const find = (parts: Uses<'store'>, name: string) => resolveAgentKey(parts.store, parseAgentKeyName(name));

function view(parts: Uses<'store'>, given: string) {
  const key = find(parts, given);
  const { name, public: _, ...terms } = key;
  const [current, next, previous] = (['current', 'next', 'previous'] as const).map((role) =>
    getAgentKey(parts.store, name, role),
  );
  return {
    name,
    ...terms,
    ...publicView(key),
    createdAt: current?.createdAt,
    next: next ? publicView(next.key) : null,
    previous: previous ? publicView(previous.key) : null,
    rules: rulesNaming(parts.store, name).length,
  };
}

export type AgentKeyView = ReturnType<typeof view>;

const text = z.string().optional();
const named = z.object({ name: z.string() });
const wanted = named.extend({
  profile: z.string(),
  agent: text,
  agentForm: text,
  chain: z.int().positive().optional(),
  dialect: text,
});

function checked({ store }: Uses<'store'>, params: z.output<typeof wanted>) {
  const name = parseAgentKeyName(params.name);
  const terms = parseAgentTerms(params);
  if (getAgentKey(store, name)) throw new Failure(`There is already an agent key called ${name}. Choose another name.`);
  return { name, terms };
}

export const agentKeyActs = {
  'agentKey.list': query('terminal', z.object({}), (parts) =>
    listAgentKeys(parts.store).flatMap(({ key, role }) => (role === 'current' ? view(parts, key.name) : [])),
  ),

  'agentKey.show': query('terminal', named, (parts, { name }) => view(parts, name)),

  /** So that a bad name or flag is refused before the owner is asked for a secret. */
  'agentKey.check': query('terminal', wanted, (parts, params) => checked(parts, params).terms),

  /** With no `secret`, it makes one. */
  'agentKey.add': change(
    'terminal',
    wanted.extend({ secret: hex32.optional() }),
    async (parts, { secret, ...params }) => {
      const { addAgentKey } = await owner();
      const { name, terms } = checked(parts, params);
      addAgentKey(parts, name, terms, secret === undefined ? undefined : fromHex(secret));
      return view(parts, name);
    },
  ),

  'agentKey.rotate': change(
    'terminal',
    named.extend({ step: z.enum(['prepare', 'switch', 'finish']).default('switch') }),
    async (parts, { name, step }) => {
      (await owner()).rotateAgentKey(parts, find(parts, name), step);
      return view(parts, name);
    },
  ),

  'agentKey.remove': change('terminal', named, async (parts, { name }) => {
    const { removeAgentKey } = await owner();
    const removed = view(parts, name);
    removeAgentKey(parts, find(parts, name));
    return removed;
  }),

  'agentKey.directory': change('terminal', named.extend({ expires: z.string() }), async (parts, { name, expires }) =>
    (await owner()).directoryOf(parts, find(parts, name), expires),
  ),
};
