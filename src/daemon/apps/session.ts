import type { Answer } from '../../nip46/message.js';
import type { Client } from '../../store/clients.js';
import type { Running } from '../bunker.js';
import type { Envelope, ReturnAddress } from '../wire/envelope.js';
import { BUILTIN } from '../wire/network.js';

/** The owner's relays that suit this client. One that came from another machine is never sent to a loopback relay. */
function relaysFor({ daemon: { network } }: Running, from: ReturnAddress): string[] {
  if (!network.isNearby(from)) return network.offered().filter((relay) => !network.isLoopback(relay));
  return from.relay === BUILTIN ? network.configured() : network.offered();
}

/** An app that dialled the built-in relay here may be unable to reach its public URL, an onion address say. */
function urlFor({ daemon: { network } }: Running, from: ReturnAddress, relay: string): string {
  const direct = relay === BUILTIN && from.relay === BUILTIN && network.isNearby(from);
  return (direct ? network.builtin?.url : undefined) ?? network.publicUrlOf(relay);
}

function switchRelays(bunker: Running, from: ReturnAddress, client: Client): string[] | null {
  const relays = relaysFor(bunker, from);
  const unchanged = relays.length === client.relays.length && relays.every((relay) => client.relays.includes(relay));
  // Sending a client from a relay that works to ones that are all down would cut it off.
  if (unchanged || !relays.some((relay) => bunker.daemon.network.isConnected(relay))) return null;
  bunker.daemon.sightings.offered(client, relays);
  return relays.map((relay) => urlFor(bunker, from, relay));
}

function getRelays(bunker: Running, from: ReturnAddress): Record<string, { read: true; write: true }> {
  const { network } = bunker.daemon;
  const current = network.isNearby(from) || !network.isLoopback(from.relay) ? [from.relay] : [];
  const urls = [...current, ...relaysFor(bunker, from)].map((relay) => urlFor(bunker, from, relay));
  return Object.fromEntries(urls.map((url) => [url, { read: true, write: true }]));
}

/** The methods that need a pairing but not the identity's key. They never prompt, and work while locked. */
export function sessionResult(bunker: Running, { from, message }: Envelope, client: Client): Answer {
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
      return { result: JSON.stringify(switchRelays(bunker, from, client)) };
    case 'get_relays':
      return { result: JSON.stringify(getRelays(bunker, from)) };
    default:
      return { error: `unknown method ${message.method}` };
  }
}
