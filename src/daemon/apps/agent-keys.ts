// An app is given an agent key by a rule that names it.

import { Failure, OPENING } from '../../core/failure.js';
import { type AgentKey, isAgentKeyName, keyidOf } from '../../core/http/agent-key.js';
import { type AgentKeyInfo, SIGN_HTTP } from '../../core/http/call.js';
import type { Answer } from '../../core/nip46/message.js';
import { isGiven, notGiven } from '../../core/policy/rule.js';
import type { Uses } from '../parts.js';
import { getAgentKey, listAgentKeys } from '../store/agent-keys.js';
import type { Client } from '../store/clients.js';
import { rulesForMethod } from '../store/rules.js';

/** To an app, a key that it was not given is the same as one that does not exist. */
export function givenAgentKey(
  { store, now }: Uses<'store' | 'now'>,
  client: Client,
  name: string,
): AgentKey | undefined {
  const given = isGiven(name.toLowerCase(), rulesForMethod(store, client.id, SIGN_HTTP), now());
  return given ? getAgentKey(store, name)?.key : undefined;
}

/** The answer to `get_agent_key`. */
export function describeAgentKey(parts: Uses<'store' | 'now'>, client: Client, [name = '']: string[]): Answer {
  if (!isAgentKeyName(name))
    return { error: `${OPENING.malformed} request: the param must be the name of an agent key` };
  const key = givenAgentKey(parts, client, name);
  if (!key) return { error: notGiven(name) };
  return {
    result: JSON.stringify({ name: key.name, profile: key.profile, keyid: keyidOf(key) } satisfies AgentKeyInfo),
  };
}

/** For the owner. `name` has been through `parseAgentKeyName`, so it is safe to repeat. */
export function resolveAgentKey({ store }: Uses<'store'>, name: string): AgentKey {
  const found = getAgentKey(store, name);
  if (found) return found.key;
  const names = [...new Set(listAgentKeys(store).map(({ key }) => key.name))];
  const fix = names.length > 0 ? `There are: ${names.join(', ')}.` : 'Make one with `bunkerd agent-key new`.';
  throw new Failure(`There is no agent key called ${name}. ${fix}`);
}
