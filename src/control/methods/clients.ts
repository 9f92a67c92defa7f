import { z } from 'zod';
import { checkClientName, setClientState } from '../../daemon/apps/clients.js';
import type { Bunker } from '../../daemon/bunker.js';
import { describeRule } from '../../policy/rule.js';
import { clientRef, resolveClient } from '../../store/client-lookup.js';
import { type Client, type ClientState, listClients, updateClient } from '../../store/clients.js';
import { getIdentity } from '../../store/identities.js';
import { listRules } from '../../store/rules.js';
import { change, query } from '../method.js';

export function clientView({ store, daemon }: Bunker, client: Client) {
  const { pubkey, name, namedBy, state, identity, transport, claims, needsSameKey, pairedAt, usedAt } = client;
  return {
    pubkey,
    name,
    key: getIdentity(store, identity)?.name ?? '',
    state,
    namedBy,
    /** Names exactly this pairing wherever a client is asked for. */
    ref: clientRef(client),
    identity,
    transport,
    relays: client.relays.map((relay) => daemon?.network.publicUrlOf(relay) ?? relay),
    claims,
    needsSameKey,
    pairedAt,
    usedAt,
  };
}

export type ClientView = ReturnType<typeof clientView>;

const which = z.object({ client: z.string() });

const setState = (state: ClientState) =>
  change(which, (bunker, params) => {
    const client = resolveClient(bunker.store, params.client);
    bunker.store.commit(() => setClientState(bunker, client, state));
    bunker.changes.emit('clients');
    return clientView(bunker, { ...client, state });
  });

export const clientMethods = {
  'client.list': query(z.object({}), (bunker) => listClients(bunker.store).map((it) => clientView(bunker, it))),

  'client.show': query(which, (bunker, params) => {
    const client = resolveClient(bunker.store, params.client);
    const rules = listRules(bunker.store, client.id).map((it) => ({
      id: it.id,
      description: describeRule(it, bunker.now()),
    }));
    return { ...clientView(bunker, client), rules };
  }),

  'client.rename': change(which.extend({ name: z.string().trim() }), (bunker, params) => {
    const { store, transcript, changes } = bunker;
    checkClientName(bunker, params.name);
    const before = resolveClient(store, params.client);
    const naming = { name: params.name.toWellFormed(), namedBy: 'owner' } as const;
    const client = { ...before, ...naming };
    store.commit(() => {
      updateClient(store, client.id, naming);
      const identity = getIdentity(store, client.identity);
      transcript.change('client.rename', { client, identity, detail: `was ${before.name}` });
    });
    changes.emit('clients', 'pending');
    return clientView(bunker, client);
  }),

  'client.suspend': setState('suspended'),
  'client.resume': setState('active'),
  'client.revoke': setState('revoked'),
};
