import { Failure } from '../failure.js';
import { clientName, SHORT_KEY_LENGTH } from '../text/visible.js';
import { type Client, listClients } from './clients.js';
import type { Store } from './store.js';

const SHOWN_CHOICES = 8;

/** Text that `resolveClient` takes to mean exactly this pairing, even when its app is paired with two identities. */
export const clientRef = (client: Client): string => `${client.pubkey}@${client.identity}`;

function candidates(store: Store, wanted: string): Client[] {
  const [, pubkey = '', key] = /^([0-9a-f]+)(?:@(.+))?$/.exec(wanted) ?? [];
  const identity = key && store.sql<string>('SELECT pubkey FROM identities WHERE ? IN (name, pubkey)').pluck().get(key);
  const all = listClients(store);
  const keyed = all.filter(
    (it) => pubkey !== '' && it.pubkey.startsWith(pubkey) && (key === undefined || it.identity === identity),
  );
  const started = pubkey.length === 64 ? [] : all.filter((it) => it.name.toLowerCase().startsWith(wanted));
  const named = started.filter((it) => it.name.toLowerCase() === wanted);
  const isOwners = (client: Client) => client.namedBy === 'owner';

  const isLive = ({ state }: Client) => state !== 'revoked';
  const preferLive = (clients: Client[]) => (clients.some(isLive) ? clients.filter(isLive) : clients);

  // An app chooses its own name, so that name never takes the place of a key or of a name that the owner gave.
  const owners = named.filter(isOwners);
  if (owners.some(isLive)) return preferLive(owners);
  if (keyed.length > 0 && pubkey.length >= SHORT_KEY_LENGTH) return preferLive(keyed);
  const exact = [...keyed, ...named];
  if (exact.length === 0) return preferLive(started);
  // A revoked client's name must not lead to another that merely starts the same way.
  if (!exact.some(isLive)) return owners.length > 0 ? owners : [...new Set(exact)];
  return [...new Set([...[...exact, ...started.filter(isOwners)].filter(isLive), ...owners])];
}

/**
 * The client that the owner means by a name, a public key or a unique prefix of either, with `@KEY` after it when
 * one app is paired with several identities.
 */
export function resolveClient(store: Store, text: string): Client {
  const wanted = text.trim().toLowerCase();
  const found = wanted === '' ? [] : candidates(store, wanted);
  const [client] = found;
  if (!client) throw new Failure('No client has that name or key. `bunkerd client list` shows them.');
  if (found.length === 1) return client;

  const keyName = store.sql<string>('SELECT name FROM identities WHERE pubkey = ?').pluck();
  const choices = found
    .slice(0, SHOWN_CHOICES)
    .map(
      (it) =>
        `${it.pubkey.slice(0, 16)}@${keyName.get(it.identity)} for ${clientName(it)}${it.state === 'revoked' ? ' (revoked)' : ''}`,
    );
  throw new Failure(`${found.length} clients match. Use one of: ${choices.join(', ')}.`, 'usage');
}

/** Every pairing that has gone by the name or key that the owner means, for reading their history. */
export function resolveClients(store: Store, text: string): Client[] {
  const wanted = text.trim().toLowerCase();
  const namesakes = listClients(store).filter(({ name }) => name.toLowerCase() === wanted);
  return namesakes.length > 1 ? namesakes : [resolveClient(store, text)];
}

/** The start of its key if that means this pairing alone, for a command that the owner will copy. */
export function shortClientRef(store: Store, client: Client): string {
  const short = client.pubkey.slice(0, SHORT_KEY_LENGTH);
  const [only, another] = candidates(store, short);
  return only?.id === client.id && !another ? short : clientRef(client);
}
