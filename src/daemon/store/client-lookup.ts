import { Failure } from '../../core/failure.js';
import { clientName, SHORT_KEY_LENGTH } from '../../core/text/visible.js';
import { fold, unquote } from '../../core/text/words.js';
import { type Client, listClients } from './clients.js';
import type { Store } from './store.js';
import { tokensWithKey } from './tokens.js';

const SHOWN_CHOICES = 8;

/** Text that `resolveClient` takes to mean exactly this pairing, whatever others its app has. */
export const clientRef = ({ pubkey, identity, transport }: Client): string => `${pubkey}@${identity}/${transport}`;

const isLive = ({ state }: Client) => state !== 'revoked';
const isOwners = ({ namedBy }: Client) => namedBy === 'owner';
const preferLive = (clients: Client[]) => (clients.some(isLive) ? clients.filter(isLive) : clients);

/** What text may stand for. A name may itself be in quotes, so they come off only when no name has them. */
function readings(store: Store, text: string) {
  const all = listClients(store).map((client) => ({ client, name: fold(client.name) }));
  const asTyped = fold(text).trim();
  const wanted = all.some(({ name }) => name === asTyped) ? asTyped : fold(unquote(text));
  const [, pubkey = '', key, transport = ''] = /^([0-9a-f]+)(?:@([^/]+))?(?:\/([0-9a-f]+))?$/.exec(wanted) ?? [];
  const identities = store.sql<{ name: string; pubkey: string }>('SELECT name, pubkey FROM identities').all();
  const isOfKey = ({ identity }: Client) =>
    key === undefined || identities.some((it) => it.pubkey === identity && [it.pubkey, fold(it.name)].includes(key));
  const byName = (matches: (name: string) => boolean) =>
    wanted === '' || pubkey.length === 64 ? [] : all.flatMap(({ client, name }) => (matches(name) ? client : []));
  const named = byName((name) => name === wanted);
  const asWritten = named.filter(({ name }) => name.toLowerCase() === text.trim().toLowerCase());
  const isKey = pubkey.length >= SHORT_KEY_LENGTH;
  const tokenIds = isKey && pubkey === wanted ? tokensWithKey(store, pubkey) : [];
  return {
    isKey,
    /** The tokens that such a key has connected with. */
    tokens: all.flatMap(({ client }) => (tokenIds.includes(client.id) ? client : [])),
    keyed: all
      .map(({ client }) => client)
      .filter((it) => pubkey && it.pubkey.startsWith(pubkey) && it.transport.startsWith(transport) && isOfKey(it)),
    named: asWritten.some((it) => isOwners(it) && isLive(it)) ? asWritten : named,
    started: byName((name) => name.startsWith(wanted)),
    containing: byName((name) => name.includes(wanted)),
  };
}

function candidates(store: Store, text: string): Client[] {
  const { isKey, keyed, tokens, named, started, containing } = readings(store, text);
  // An app chooses its own name, so that name never takes the place of a key or of a name that the owner gave.
  const owners = named.filter(isOwners);
  if (owners.some(isLive)) return preferLive(owners);
  if (keyed.length > 0 && isKey) return preferLive(keyed);
  // Records show the key that asked, so it stands for its token.
  if (tokens.length > 0) return tokens;
  const exact = [...keyed, ...named];
  if (exact.length === 0) {
    // The start of a claim does not outrank a part of one of the owner's names.
    const parts = started.some(isOwners) ? started : [...started, ...containing.filter(isOwners)];
    return preferLive(parts.length > 0 ? parts : containing);
  }
  // A revoked client's name must not lead to another that merely starts the same way.
  if (!exact.some(isLive)) return owners.length > 0 ? owners : [...new Set(exact)];
  return [...new Set([...[...exact, ...started.filter(isOwners)].filter(isLive), ...owners])];
}

function whyNotOne(store: Store, found: Client[]): Failure {
  if (found.length === 0) return new Failure('No client has that name or key. `bunkerd client list` shows them.');
  const choices = found
    .slice(0, SHOWN_CHOICES)
    .map((it) => `${shortClientRef(store, it)} for ${clientName(it)}${isLive(it) ? '' : ' (revoked)'}`);
  return new Failure(`${found.length} clients match. Use one of: ${choices.join(', ')}.`, 'usage');
}

/**
 * The pairing that the owner means by a name, a public key or a unique part of either. `@KEY` and `/TRANSPORT` after
 * a public key tell that app's pairings apart.
 */
export function resolveClient(store: Store, text: string): Client {
  const [client, ...others] = resolveApp(store, text);
  if (others.length > 0) throw whyNotOne(store, [client, ...others]);
  return client;
}

/** Like `resolveClient`, but the text may stand for several pairings of one app's key with one identity. */
export function resolveApp(store: Store, text: string): [Client, ...Client[]] {
  const found = candidates(store, text);
  const [client, ...others] = found;
  if (client && others.every((it) => it.pubkey === client.pubkey && it.identity === client.identity)) {
    return [client, ...others];
  }
  throw whyNotOne(store, found);
}

/** Every pairing that has gone by the name or key that the owner means, for reading their history. */
export function resolveClients(store: Store, text: string): Client[] {
  const { isKey, keyed, named } = readings(store, text);
  if (named.some(isOwners)) return named.filter(isOwners);
  return named.length > 1 && !(isKey && keyed.length > 0) ? named : resolveApp(store, text);
}

/** The shortest usual way to mean this pairing alone, for a command that the owner will copy. */
export function shortClientRef(store: Store, client: Client): string {
  const [pubkey, transport] = [client.pubkey, client.transport].map((key) => key.slice(0, SHORT_KEY_LENGTH));
  const meansIt = (ref: string) => candidates(store, ref).every(({ id }) => id === client.id);
  return [`${pubkey}`, `${pubkey}/${transport}`].find(meansIt) ?? clientRef(client);
}
