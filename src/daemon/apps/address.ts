import { Failure } from '../../core/failure.js';
import type { Uses } from '../parts.js';
import { BUILTIN, type Network } from '../relays/network.js';
import type { TransportKeys } from '../relays/transport-keys.js';
import type { Identity } from '../store/identities.js';
import { saveTransport, type Transport } from '../store/transports.js';

export type AddressParts = Uses<'store'> & { network: Network; transportKeys: TransportKeys };

/** Where a `bunker://` URI sends an app. */
interface Address {
  /** The transport key. */
  pubkey: string;
  relays: string[];
  /** Of the relays that are left out, or have yet to connect. */
  warnings: string[];
  /** Stores the transport key. Call it inside the commit that stores what uses it. */
  save(): void;
}

/** Why none of these relays carries a new transport key's messages. */
export function whyUnheard(network: Network, relays: string[], { pubkey, identity }: Transport): string {
  const faults = network.faults(relays, pubkey).join('; ');
  if (pubkey !== identity || !/auth-required/i.test(faults)) return faults;
  return `${faults}. An identity's key never logs in to a relay, so leave out --same-key or use another relay.`;
}

/** Makes a transport key, and gives it to `use` once a message of it has gone through one of the owner's relays. */
export async function withNewAddress<T>(
  { store, network, transportKeys }: AddressParts,
  identity: Identity,
  { what, sameKey }: { what: 'invite' | 'token'; sameKey: boolean },
  use: (address: Address) => T,
): Promise<T> {
  const all = network.configured();
  if (all.length === 0) {
    throw new Failure(
      'There is no relay for an app to use. Add one with `bunkerd relay add wss://…`, or drop --no-listen.',
    );
  }
  const transport = transportKeys.create(identity, sameKey);
  const { pubkey } = transport;

  return transportKeys.whileUnsaved(transport, () =>
    network.whileListening(all, pubkey, async () => {
      // The built-in relay is always there, so it must not end the wait for those that an app would be sent to.
      const outside = all.filter((relay) => relay !== BUILTIN);
      const waitedFor = network.offered(pubkey).includes(BUILTIN) ? all : outside;
      const proven = [...(await network.listening(waitedFor, pubkey)), BUILTIN];
      const offered = network.offered(pubkey);
      const live = offered.filter((relay) => proven.includes(relay));
      if (live.length === 0) {
        throw new Failure(
          `No relay is listening and carrying our messages, so no ${what} was made. ${whyUnheard(network, all, transport)}`,
        );
      }
      const faults = (which: string[]) => network.faults(which, pubkey);
      const warnings = [
        ...faults(outside.filter((relay) => !offered.includes(relay))).map(
          (fault) => `The ${what} leaves out ${fault}`,
        ),
        ...faults(offered.filter((relay) => !live.includes(relay))).map((fault) => `Not connected yet: ${fault}`),
      ];
      // Apps that take one relay take the first.
      const relays = [...new Set([...live, ...offered])];
      return use({ pubkey, relays, warnings, save: () => saveTransport(store, transport) });
    }),
  );
}
