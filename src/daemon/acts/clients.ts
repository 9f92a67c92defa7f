import * as z from 'zod';
import { gainsOf } from '../../core/policy/gains.js';
import { describeRule, describeScope } from '../../core/policy/rule.js';
import { checkClientName, setClientState, warnOfNamesakes } from '../apps/clients.js';
import { GREETING_MS } from '../apps/greeting.js';
import { policyOf } from '../apps/policy.js';
import type { Parts } from '../bunker.js';
import { clientRef, resolveApp, resolveClient, shortClientRef } from '../store/client-lookup.js';
import {
  type Client,
  type ClientState,
  getsAuthUrl,
  hasExpired,
  listClients,
  listPairings,
  setAuthUrl,
  updateClient,
} from '../store/clients.js';
import { getIdentity } from '../store/identities.js';
import { countTokenKeys, listTokenKeys } from '../store/tokens.js';
import { change, query } from './row.js';

export function clientView({ store, network, now }: Parts<'store' | 'network' | 'now'>, client: Client) {
  const { pubkey, name, namedBy, state, identity, transport, claims, needsSameKey, pairedAt, usedAt } = client;
  const isGreeted = client.invite === null && !client.isToken && usedAt === null && state === 'active';
  return {
    pubkey,
    name,
    key: getIdentity(store, identity)?.name ?? '',
    state: state === 'active' && hasExpired(client, now()) ? ('expired' as const) : state,
    namedBy,
    /** Names exactly this pairing wherever a client is asked for. */
    ref: clientRef(client),
    identity,
    transport,
    relays: client.relays.map((relay) => network?.publicUrlOf(relay) ?? relay),
    claims,
    needsSameKey,
    pairedAt,
    usedAt,
    /** It was paired by its URI and has not spoken yet: until this time our greeting is repeated. */
    greetedUntil: isGreeted ? pairedAt + GREETING_MS : null,
    /** For a token: when it ends, and how many client keys it knows. */
    token: client.isToken ? { expiresAt: client.expiresAt, keys: countTokenKeys(store, client.id) } : null,
  };
}

export type ClientView = ReturnType<typeof clientView>;

const NO_PAGE =
  'The approval page is off, so no link is sent yet. Turn it on with `bunkerd run --web`, or under [web].';

const which = z.object({ client: z.string() });

function stillServed({ pubkey }: Client, count: number, state: ClientState): string {
  const command = `bunkerd client ${state === 'revoked' ? 'revoke' : 'suspend'} ${pubkey}`;
  const others = count === 1 ? 'another pairing, which is' : `${count} other pairings, which are`;
  return `Its key has ${others} still served. \`${command}\` stops them all.`;
}

/** To stop an app is to stop its key, so that applies to each pairing that the owner's words fit. */
const setState = (state: ClientState) =>
  change(which, (parts: Parts<'store' | 'transcript' | 'changes' | 'now' | 'network'>, params) => {
    const { store } = parts;
    const [client, ...others] =
      state === 'active' ? [resolveClient(store, params.client)] : resolveApp(store, params.client);
    store.commit(() => {
      for (const each of [client, ...others]) setClientState(parts, each, state);
    });
    parts.changes.emit('clients');
    const active = listPairings(store, client.identity, client.pubkey).filter((it) => it.state === 'active');
    return {
      ...clientView(parts, { ...client, state }),
      warnings: state === 'active' || active.length === 0 ? [] : [stillServed(client, active.length, state)],
      others: others.map((it) => clientView(parts, { ...it, state })),
    };
  });

export const clientMethods = {
  'client.list': query(z.object({}), (parts: Parts<'store' | 'network' | 'now'>) =>
    listClients(parts.store).map((it) => clientView(parts, it)),
  ),

  'client.show': query(which, (parts: Parts<'store' | 'network' | 'now'>, params) => {
    const client = resolveClient(parts.store, params.client);
    const { rules, guardsOff, presetEdition } = policyOf(parts, client);
    const gains = client.state === 'revoked' ? undefined : gainsOf(rules, presetEdition, parts.now());
    return {
      ...clientView(parts, client),
      shortRef: shortClientRef(parts.store, client),
      /** The client keys that a token knows, the most recently used first. */
      tokenKeys: listTokenKeys(parts.store, client.id),
      rules: rules.map((it) => ({ id: it.id, description: describeRule(it, parts.now()) })),
      /** The preset that its rules come from. */
      preset: gains?.preset ?? null,
      /** What that preset has gained since, which `policy upgrade` would allow. */
      presetGains: gains?.rules.map(describeScope) ?? [],
      /** The owner has marked it as their wallet. */
      wallet: guardsOff.includes('wallet'),
      /** Its waiting requests are answered with a link to the page. */
      authUrl: getsAuthUrl(parts.store, client.id),
    };
  }),

  'client.rename': change(
    which.extend({ name: z.string().trim() }),
    (parts: Parts<'store' | 'vault' | 'transcript' | 'changes' | 'network' | 'now'>, params) => {
      const { store, transcript, changes } = parts;
      checkClientName(parts, params.name);
      const before = resolveClient(store, params.client);
      const naming = { name: params.name.toWellFormed(), namedBy: 'owner' } as const;
      const client = { ...before, ...naming };
      store.commit(() => {
        updateClient(store, client.id, naming);
        const identity = getIdentity(store, client.identity);
        transcript.change('client.rename', { client, identity, detail: `was ${before.name}` });
      });
      changes.emit('clients', 'pending');
      return { ...clientView(parts, client), warnings: warnOfNamesakes(store, client.name, client) };
    },
  ),

  'client.authUrl': change(
    which.extend({ on: z.boolean() }),
    (parts: Parts<'store' | 'transcript' | 'changes' | 'network' | 'config' | 'page' | 'now'>, { on, ...params }) => {
      const { store, transcript, changes, page, config, running } = parts;
      const client = resolveClient(store, params.client);
      store.commit(() => {
        setAuthUrl(store, client.id, on);
        const identity = getIdentity(store, client.identity);
        transcript.change(on ? 'client.auth-url' : 'client.no-auth-url', { client, identity });
      });
      changes.emit('clients');
      const pageIsOff = running ? !page : !config.web.listen;
      return { ...clientView(parts, client), authUrl: on, warnings: on && pageIsOff ? [NO_PAGE] : [] };
    },
  ),

  'client.suspend': setState('suspended'),
  'client.resume': setState('active'),
  'client.revoke': setState('revoked'),
};
