import { randomBytes } from 'node:crypto';
import { notesOnGrant } from '../../core/devices/limit-notes.js';
import { Failure, OPENING } from '../../core/failure.js';
import { formatBunkerUri } from '../../core/nip46/uri.js';
import { checkGrant, describeGrant, type Grant } from '../../core/policy/grant.js';
import { fold } from '../../core/text/words.js';
import { checkPower } from '../authority/powers.js';
import type { Uses } from '../parts.js';
import type { Envelope } from '../relays/envelope.js';
import { type Client, hasExpired, listClients, updateClient } from '../store/clients.js';
import { getIdentity, type Identity } from '../store/identities.js';
import {
  countTokenKeys,
  evictTokenKey,
  insertTokenKey,
  isTokenSecret,
  MAX_TOKEN_KEYS,
  saveTokenSecret,
} from '../store/tokens.js';
import { clearRefusals } from '../store/transports.js';
import { markOf } from '../vault/secret-marks.js';
import { type AddressParts, withNewAddress } from './address.js';
import { addClient, type ClientParts, checkClientName, startAfresh, warnOfNamesakes, whyNotServed } from './clients.js';

// A token is one client that any number of keys may act as, once each has connected with its secret.

export type TokenParts = ClientParts & AddressParts & Uses<'changes'>;

export interface TokenTerms {
  name: string;
  grant: Grant;
  expiresAt: number | null;
}

const LOOPBACK_ONLY =
  'Only programs on this machine can use this token: other machines cannot reach a loopback relay. ' +
  'Add a relay with `bunkerd relay add wss://…`, then get a new URI with `bunkerd token rotate`.';

const lifeText = (expiresAt: number | null) =>
  expiresAt === null ? 'it does not expire' : `until ${new Date(expiresAt).toISOString()}`;

function checkNameIsFree({ store }: Uses<'store'>, name: string): void {
  if (!listClients(store).some((it) => it.isToken && it.state !== 'revoked' && fold(it.name) === fold(name))) return;
  throw new Failure(
    'A token has that name already. `bunkerd token rotate` gives it a new URI, or choose another name.',
  );
}

/** Call it inside a commit. The URI is the only place where the secret is ever written. */
function issueUri({ store, vault, network }: TokenParts, { id, transport, relays }: Client, expiresAt: number | null) {
  const secret = randomBytes(32).toString('hex');
  const mark = markOf(secret);
  saveTokenSecret(store, id, mark, expiresAt);
  vault.watchFor(mark);
  return formatBunkerUri({ pubkey: transport, relays: relays.map((relay) => network.publicUrlOf(relay)), secret });
}

const warnOfReach = ({ network }: TokenParts, relays: string[]) =>
  relays.every((relay) => network.isLoopback(relay)) ? [LOOPBACK_ONLY] : [];

/** Resolves once a message of its transport key has gone through a relay. */
export async function createToken(parts: TokenParts, identity: Identity, { name, grant, expiresAt }: TokenTerms) {
  const { store, record, changes } = parts;
  checkGrant(grant);
  checkClientName(parts, name);
  checkNameIsFree(parts, name);
  return withNewAddress(parts, identity, { what: 'token', sameKey: false }, ({ pubkey, relays, warnings, save }) => {
    const { client, uri } = store.commit(() => {
      // Again, since another may have been made while the relays were tried.
      checkNameIsFree(parts, name);
      save();
      const pairing = { pubkey, transport: pubkey, invite: null, claims: {}, relays, ownerName: name };
      const client = addClient(parts, identity, grant, pairing);
      record('token.create', { client, identity, detail: lifeText(expiresAt) });
      return { client: { ...client, isToken: true, expiresAt }, uri: issueUri(parts, client, expiresAt) };
    });
    changes.emit('clients');
    return {
      client,
      uri,
      grants: describeGrant(grant),
      notes: notesOnGrant(identity, grant),
      warnings: [...warnings, ...warnOfReach(parts, relays), ...warnOfNamesakes(store, name, client)],
    };
  });
}

/**
 * Gives it a new secret, at the owner's present relays. It waits for no relay, since the old secret may have leaked:
 * when this returns, the keys that came by that one are strangers, and their waiting requests are refused.
 */
export function rotateToken(parts: TokenParts, token: Client, expiresAt = token.expiresAt) {
  const { store, record, changes, network, now } = parts;
  if (token.state === 'revoked') throw new Failure(`That token is revoked for good. ${startAfresh(token)}`);
  const offered = network.offered(token.transport);
  const client = { ...token, expiresAt, relays: offered.length > 0 ? offered : token.relays };
  if (hasExpired(client, now())) {
    throw new Failure('That token has expired. To renew it, add --expires with a time such as 90d, or never.', 'usage');
  }
  const dropped = countTokenKeys(store, client.id);
  const uri = store.commit(() => {
    updateClient(store, client.id, { relays: client.relays });
    clearRefusals(store, client.transport);
    const identity = getIdentity(store, client.identity);
    record('token.rotate', { client, identity, detail: lifeText(expiresAt) });
    return issueUri(parts, client, expiresAt);
  });
  changes.emit('clients');
  const down = client.relays.filter((relay) => network.isDown(relay));
  const warnings = [
    ...network.faults(down, client.transport).map((fault) => `Not connected: ${fault}`),
    ...warnOfReach(parts, client.relays),
    ...(client.state === 'suspended' ? ['It is still suspended. `bunkerd client resume` serves it again.'] : []),
  ];
  return { client, uri, dropped, warnings };
}

/**
 * For a request to a token's address from a key that the token does not know: takes the key in if this is a `connect`
 * with the secret, and otherwise throws a `Failure` that says why not. What the key claims of itself is ignored.
 * `busy` gives the keys that have requests under way, which keep their places.
 */
export function admitKey(
  { store, vault, now }: Uses<'store' | 'vault' | 'now'>,
  { from, message }: Envelope,
  token: Client,
  busy: () => string[],
): Client {
  const isConnect = message.method === 'connect';
  const [, secret = ''] = message.params;
  if (isConnect && !isTokenSecret(store, token.transport, secret)) {
    const why = secret === '' ? 'no token secret was sent' : 'wrong token secret, or one that has been rotated';
    throw new Failure(`${why}: ask the owner for the token's URI`);
  }
  const stopped = whyNotServed(token, now());
  if (stopped) throw new Failure(stopped);
  if (!isConnect) throw new Failure(`${OPENING.unknownKey}: send connect with the token's secret first`);
  checkPower({ store, vault }, 'app', from.client);
  store.commit(() => {
    if (countTokenKeys(store, token.id) >= MAX_TOKEN_KEYS && !evictTokenKey(store, token.id, busy())) {
      throw new Failure(`all ${MAX_TOKEN_KEYS} keys of this token have requests waiting: try again later`);
    }
    insertTokenKey(store, token.id, from.client, now());
  });
  return token;
}
