import * as z from 'zod';
import { gainsOf } from '../../core/policy/change.js';
import { describeRule, describeScope } from '../../core/policy/rule.js';
import { clientLabel } from '../../core/text/visible.js';
import { checkClientName, setClientState, warnOfNamesakes } from '../apps/clients.js';
import { GREETING_MS } from '../apps/greeting.js';
import { policyOf } from '../apps/policy.js';
import type { Caller } from '../authority/caller.js';
import type { Widening } from '../authority/consent.js';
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
import { type Act, type Acting, change, query } from './row.js';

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

function stillServed({ type }: Caller, { pubkey }: Client, count: number, state: ClientState): string {
  const command = `${type === 'message' ? '' : 'bunkerd client '}${state === 'revoked' ? 'revoke' : 'suspend'} ${pubkey}`;
  const others = count === 1 ? 'another pairing, which is' : `${count} other pairings, which are`;
  return `Its key has ${others} still served. \`${command}\` stops them all.`;
}

/** A name could come to mean another app while the prompt is open, so the app is fixed first. */
function onClient<Params extends { client: string }>({ store }: Acting, params: Params, act: 'resume' | 'auth-url') {
  const client = resolveClient(store, params.client);
  const changes: Widening['changes'] = [[`client.${act}`, { client, identity: getIdentity(store, client.identity) }]];
  return { act, client: client.pubkey, terms: {}, changes, pinned: { ...params, client: clientRef(client) } };
}

/** To stop an app is to stop its key, so that applies to each pairing that the owner's words fit. */
const setState = (who: Act['who'], state: ClientState, done: string) =>
  change(
    who,
    which,
    (parts, params) => {
      const { store, caller } = parts;
      const named =
        state === 'active' ? ([resolveClient(store, params.client)] as const) : resolveApp(store, params.client);
      const [client, ...others] = named;
      store.commit(() => {
        for (const each of named) setClientState(parts, each, state);
      });
      parts.changes.emit('clients');
      const active = listPairings(store, client.identity, client.pubkey).filter((it) => it.state === 'active');
      return {
        ...clientView(parts, { ...client, state }),
        warnings: state === 'active' || active.length === 0 ? [] : [stillServed(caller, client, active.length, state)],
        others: others.map((it) => clientView(parts, { ...it, state })),
      };
    },
    {
      widens: (parts, params) => (state === 'active' ? onClient(parts, params, 'resume') : undefined),
      words: (changed) => [changed, ...changed.others].map((it) => `${done} ${clientLabel(it)}.`).join(' '),
    },
  );

export const clientActs = {
  'client.list': query('login', z.object({}), (parts) => listClients(parts.store).map((it) => clientView(parts, it))),

  'client.show': query('login', which, (parts, params) => {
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
    'terminal',
    which.extend({ name: z.string().trim() }),
    (parts, params) => {
      const { store, record, changes } = parts;
      checkClientName(parts, params.name);
      const before = resolveClient(store, params.client);
      const naming = { name: params.name.toWellFormed(), namedBy: 'owner' } as const;
      const client = { ...before, ...naming };
      store.commit(() => {
        updateClient(store, client.id, naming);
        const identity = getIdentity(store, client.identity);
        record('client.rename', { client, identity, detail: `was ${before.name}` });
      });
      changes.emit('clients', 'pending');
      return { ...clientView(parts, client), warnings: warnOfNamesakes(store, client.name, client) };
    },
    { words: (client) => `Renamed to ${clientLabel(client)}.` },
  ),

  'client.authUrl': change(
    'login',
    which.extend({ on: z.boolean() }),
    (parts, { on, ...params }) => {
      const { store, record, changes, page, config, running } = parts;
      const client = resolveClient(store, params.client);
      store.commit(() => {
        setAuthUrl(store, client.id, on);
        const identity = getIdentity(store, client.identity);
        record(on ? 'client.auth-url' : 'client.no-auth-url', { client, identity });
      });
      changes.emit('clients');
      const pageIsOff = running ? !page : !config.web.listen;
      return { ...clientView(parts, client), authUrl: on, warnings: on && pageIsOff ? [NO_PAGE] : [] };
    },
    {
      widens: (parts, params) => (params.on ? onClient(parts, params, 'auth-url') : undefined),
      words: (client) => `${clientLabel(client)} gets ${client.authUrl ? 'a' : 'no'} link when a request must wait.`,
    },
  ),

  'client.suspend': setState('approver', 'suspended', 'Suspended'),
  'client.resume': setState('login', 'active', 'Resumed'),
  'client.revoke': setState('login', 'revoked', 'Revoked'),
};
