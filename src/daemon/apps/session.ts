import { OPENING } from '../../core/failure.js';
import { type AgentKey, isAgentKeyName, keyidOf } from '../../core/http/agent-key.js';
import { type AgentKeyInfo, GET_AGENT_KEY, SIGN_HTTP } from '../../core/http/call.js';
import type { Answer } from '../../core/nip46/message.js';
import { isGiven, notGiven } from '../../core/policy/rule.js';
import type { Uses } from '../parts.js';
import type { Envelope, ReturnAddress } from '../relays/envelope.js';
import { BUILTIN, type Network } from '../relays/network.js';
import type { Sightings } from '../relays/sightings.js';
import { getAgentKey } from '../store/agent-keys.js';
import type { Client } from '../store/clients.js';
import { rulesForMethod } from '../store/rules.js';

/** An app is given a key by a rule that names it. To the app, any other is the same as one that does not exist. */
export function givenAgentKey(
  { store, now }: Uses<'store' | 'now'>,
  client: Client,
  name: string,
): AgentKey | undefined {
  const given = isGiven(name.toLowerCase(), rulesForMethod(store, client.id, SIGN_HTTP), now());
  return given ? getAgentKey(store, name)?.key : undefined;
}

/** The answer to `get_agent_key`. */
function describeAgentKey(parts: Uses<'store' | 'now'>, client: Client, [name = '']: string[]): Answer {
  if (!isAgentKeyName(name))
    return { error: `${OPENING.malformed} request: the param must be the name of an agent key` };
  const key = givenAgentKey(parts, client, name);
  if (!key) return { error: notGiven(name) };
  return {
    result: JSON.stringify({ name: key.name, profile: key.profile, keyid: keyidOf(key) } satisfies AgentKeyInfo),
  };
}

export interface SessionParts {
  network: Network;
  sightings: Sightings;
}

/** How long `switch_relays` waits to learn whether the owner's relays carry this client's messages. */
const PROOF_MS = 2000;

/** The owner's relays that suit this client. One that came from another machine is never sent to a loopback relay. */
function relaysFor({ network }: SessionParts, from: ReturnAddress): string[] {
  const offered = network.offered(from.transport);
  if (!network.isNearby(from)) return offered.filter((relay) => !network.isLoopback(relay));
  return from.relay === BUILTIN ? [...new Set([...offered, BUILTIN])] : offered;
}

/** An app that dialled the built-in relay here may be unable to reach its public URL, an onion address say. */
function urlFor({ network }: SessionParts, from: ReturnAddress, relay: string): string {
  const direct = relay === BUILTIN && from.relay === BUILTIN && network.isNearby(from);
  return (direct ? network.builtin?.url : undefined) ?? network.publicUrlOf(relay);
}

async function switchRelays(parts: SessionParts, from: ReturnAddress, client: Client): Promise<Answer> {
  const { network } = parts;
  const isUnchanged = (relays: string[]) =>
    relays.length === client.relays.length && relays.every((relay) => client.relays.includes(relay));
  const wanted = relaysFor(parts, from);
  const live = isUnchanged(wanted) ? [] : await network.listening(wanted, from.transport, PROOF_MS);
  // One that is reached and has not carried the probe may be swallowing it.
  const relays = relaysFor(parts, from).filter((relay) => live.includes(relay) || network.isDown(relay));
  // Sending a client from a relay that works to ones that are all down would cut it off.
  if (isUnchanged(relays) || !relays.some((relay) => live.includes(relay))) return { result: 'null' };
  parts.sightings.offered(client, relays);
  return { result: JSON.stringify(relays.map((relay) => urlFor(parts, from, relay))) };
}

function getRelays(parts: SessionParts, from: ReturnAddress): Record<string, { read: true; write: true }> {
  const { network } = parts;
  const current = network.isNearby(from) || !network.isLoopback(from.relay) ? [from.relay] : [];
  const urls = [...current, ...relaysFor(parts, from)].map((relay) => urlFor(parts, from, relay));
  return Object.fromEntries(urls.map((url) => [url, { read: true, write: true }]));
}

/** The methods that need a pairing but not the identity's key. They never prompt, and work while locked. */
export function sessionResult(
  parts: SessionParts & Uses<'store' | 'now'>,
  { from, message }: Envelope,
  client: Client,
): Answer | Promise<Answer> {
  switch (message.method) {
    case 'connect':
    case 'logout':
    case 'disconnect':
      return { result: 'ack' };
    case 'ping':
      return { result: 'pong' };
    case 'get_public_key':
      return { result: client.identity };
    case 'switch_relays':
      // A token's keys stay at the relays of its URI, where the next of them will come.
      return client.isToken ? { result: 'null' } : switchRelays(parts, from, client);
    case 'get_relays':
      return { result: JSON.stringify(getRelays(parts, from)) };
    case GET_AGENT_KEY:
      return describeAgentKey(parts, client, message.params);
    default:
      return { error: `${OPENING.unknownMethod} ${message.method}` };
  }
}
