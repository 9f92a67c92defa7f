import type { Answer } from '../nip46/message.js';
import type { Client } from '../store/clients.js';
import type { Running } from './bunker.js';
import type { Envelope } from './envelope.js';
import { BUILTIN } from './network.js';

/** The owner's relays that suit this client. One that came from another machine is never sent to a loopback relay. */
function relaysFor({ daemon: { network } }: Running, cameBy: string): string[] {
  if (!network.isLoopback(cameBy)) return network.offered().filter((relay) => !network.isLoopback(relay));
  return cameBy === BUILTIN ? network.configured() : network.offered();
}

function switchRelays(bunker: Running, client: Client, cameBy: string): string[] | null {
  const { network } = bunker.daemon;
  const relays = relaysFor(bunker, cameBy);
  const unchanged = relays.length === client.relays.length && relays.every((relay) => client.relays.includes(relay));
  // Sending a client from a relay that works to ones that are all down would cut it off.
  if (unchanged || !relays.some((relay) => network.isConnected(relay))) return null;
  return relays.map((relay) => network.publicUrlOf(relay));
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
      return { result: JSON.stringify(switchRelays(bunker, client, from.relay)) };
    case 'get_relays': {
      const urls = [from.relay, ...relaysFor(bunker, from.relay)].map((relay) =>
        bunker.daemon.network.publicUrlOf(relay),
      );
      return { result: JSON.stringify(Object.fromEntries(urls.map((url) => [url, { read: true, write: true }]))) };
    }
    default:
      return { error: `unknown method ${message.method}` };
  }
}
