import { Failure } from '../../core/failure.js';
import { MAX_NAME_LENGTH } from '../../core/nip46/uri.js';
import { describeGrant, type Grant } from '../../core/policy/grant.js';
import { clientLabel } from '../../core/text/visible.js';
import { fold } from '../../core/text/words.js';
import { checkPower } from '../authority/powers.js';
import type { Uses } from '../parts.js';
import {
  type Client,
  type ClientState,
  hasExpired,
  insertClient,
  listClients,
  updateClient,
} from '../store/clients.js';
import { getIdentity, type Identity } from '../store/identities.js';
import { grantRules } from '../store/rules.js';
import type { Store } from '../store/store.js';
import { deleteTokenKeys, hasTokenKey } from '../store/tokens.js';
import type { Party } from '../transcript/transcript.js';

const ACTIONS = { active: 'client.resume', suspended: 'client.suspend', revoked: 'client.revoke' } as const;

/** What the owner can do about a revoked client. */
export const startAfresh = ({ isToken }: Client): string =>
  isToken ? '`bunkerd token new` makes another token.' : 'Pair it again with a new invite.';

/** Call it inside a commit, and emit `clients` afterwards. */
export function setClientState(
  parts: Uses<'store' | 'record' | 'now'>,
  client: Client,
  state: ClientState,
  { detail, loggedOut = false }: { detail?: string; loggedOut?: boolean } = {},
): void {
  const { store, record, now } = parts;
  // The owner can still revoke an app that has logged out, which shuts it out of the invites that it holds.
  if (client.state === state && (loggedOut || !client.loggedOut)) return;
  if (client.state === 'revoked' && state !== 'revoked')
    throw new Failure(`That client is revoked for good. ${startAfresh(client)}`);
  updateClient(store, client.id, { state, loggedOut, changedAt: now() });
  if (state === 'revoked') deleteTokenKeys(store, client.id);
  record(ACTIONS[state], { client, identity: getIdentity(store, client.identity), detail });
}

/** Why a client that is not active gets no service, in words for that client. */
export function inactiveReason(client: Client | undefined): string {
  if (client?.state === 'suspended') return 'the owner has suspended this app';
  return client?.isToken
    ? 'this token was revoked: ask the owner for a new one'
    : 'this pairing was revoked: ask the owner for a new invite';
}

/** The same for any client, and `undefined` for one that is served. */
export function whyNotServed(client: Client | undefined, now: number): string | undefined {
  if (client?.state !== 'active') return inactiveReason(client);
  return hasExpired(client, now) ? 'this token has expired: ask the owner to renew it' : undefined;
}

/** Whether the client is a token that this key has not connected with, or no longer belongs to. */
export const isOutsider = (store: Store, client: Client, pubkey: string): boolean =>
  client.isToken && !hasTokenKey(store, client.id, pubkey);

/** Who a request's record names: the key that asked, and the token that it acts as. */
export const partyOf = (client: Client, pubkey: string): Party =>
  client.isToken ? { name: client.name, namedBy: client.namedBy, pubkey, token: client.pubkey } : client;

export function checkClientName({ vault }: Uses<'vault'>, name: string): void {
  if (name.trim() === '' || name.length > MAX_NAME_LENGTH || vault.containsSecret(name)) {
    throw new Failure(`A client's name has 1 to ${MAX_NAME_LENGTH} characters, and is not a secret key.`, 'usage');
  }
}

/** For a name that the owner gives to the client `id`, or to an invite that so many `apps` may use. */
export function warnOfNamesakes(store: Store, name: string | undefined, { id = 0, apps = 1 } = {}): string[] {
  if (name === undefined) return [];
  const twin = listClients(store).find((it) => it.id !== id && it.state !== 'revoked' && fold(it.name) === fold(name));
  const clash = twin
    ? `${clientLabel(twin)} has this name too`
    : apps > 1 && 'Every app that uses this invite gets this name';
  return clash ? [`${clash}, so it may not say which you mean. \`bunkerd client rename\` gives another.`] : [];
}

/** A grant as a record gives it. */
export const grantDetail = (grant: Grant): string => describeGrant(grant).join('; ');

export type ClientParts = Uses<'store' | 'vault' | 'record' | 'log' | 'now'>;

type Pairing = Pick<Client, 'pubkey' | 'transport' | 'invite' | 'claims' | 'relays'> & { ownerName?: string };

/** Stores a pairing with its rules. Call it inside a commit, and emit `clients` afterwards. */
export function addClient(
  parts: ClientParts,
  identity: Identity,
  grant: Grant,
  { ownerName, ...pairing }: Pairing,
): Client {
  const { store, vault, record, log } = parts;
  const now = parts.now();
  checkPower(parts, 'app', pairing.pubkey);
  // Claims are stored and shown, so one that holds a secret key is not kept.
  const claims = vault.containsSecret(Object.values(pairing.claims).join(' ')) ? {} : pairing.claims;
  const client = insertClient(store, {
    ...pairing,
    claims,
    identity: identity.pubkey,
    name: ownerName ?? claims.name ?? `app-${pairing.pubkey.slice(0, 8)}`,
    namedBy: ownerName ? 'owner' : claims.name ? 'app' : 'nobody',
    state: 'active',
    needsSameKey: false,
    loggedOut: false,
    pairedAt: now,
    changedAt: now,
    usedAt: null,
  });
  grantRules(store, client.id, grant, now);
  record('client.pair', { client, identity, detail: grantDetail(grant) });
  log.info({ client: client.pubkey, key: identity.name }, 'paired');
  return client;
}
