import { clientLabel } from '../../core/text/visible.js';
import type { Uses } from '../parts.js';
import { BUILTIN, type Network } from '../relays/network.js';
import { type Client, getClient, hasExpired } from '../store/clients.js';
import { listPlaces } from '../store/relays.js';

/** An active app that cannot be answered, because none of the relays where it was last heard works for it. */
export interface CutOff extends Pick<Client, 'pubkey' | 'name' | 'namedBy' | 'transport' | 'isToken'> {
  /** What is wrong with each of those relays. */
  faults: string[];
}

export function listCutOff({ store, network, now }: Uses<'store' | 'now'> & { network?: Network }): CutOff[] {
  if (!network) return [];
  return listPlaces(store).flatMap(({ id, transport, places }) => {
    // An app that was told to switch is at one of two places, and nothing says which.
    const lost = places.find((relays) => relays.every((relay) => network.cutsOff(relay, transport)));
    const client = lost && getClient(store, id);
    if (!client || hasExpired(client, now())) return [];
    const builtinIsOff = lost.includes(BUILTIN) ? ['the built-in relay is off'] : [];
    const { pubkey, name, namedBy, isToken } = client;
    return { pubkey, name, namedBy, transport, isToken, faults: [...network.faults(lost, transport), ...builtinIsOff] };
  });
}

/** `null` when no app is. */
export function cutOffText([first, ...more]: CutOff[]): string | null {
  if (!first) return null;
  const others = more.length > 0 ? ` and ${more.length} more` : '';
  return `no relay works for ${clientLabel(first)}${others}: ${first.faults.join('; ')}`;
}
