import { Failure } from '../../core/failure.js';
import { clientLabel } from '../../core/text/visible.js';
import type { RelayStatus } from '../../net/pool.js';
import { normalizeRelayUrl } from '../../net/url.js';
import { loadConfig, saveRelays } from '../config/config.js';
import type { Uses } from '../parts.js';
import { type Client, getClient, hasExpired, listClients } from '../store/clients.js';
import { listInvites } from '../store/invites.js';
import {
  listPlaces,
  listRetiredRelays,
  listUnusableRelays,
  readWhereabouts,
  relaysServing,
  setRetired,
} from '../store/relays.js';
import { BUILTIN, type Network } from './network.js';
import type { Sightings } from './sightings.js';

/** How long `relay add` waits to learn whether the relay works. */
const FIRST_CONTACT_MS = 8000;

/** Why a relay is in use: it is the owner's, the built-in one, an app's own, or removed but some app's only one. */
type Source = 'owner' | 'builtin' | 'app' | 'removed';

type ListParts = Uses<'config' | 'store'> & { network?: Network };
export type RelayParts = ListParts & Uses<'paths' | 'vault' | 'record' | 'changes' | 'now'> & { sightings?: Sightings };

/** With the daemon stopped, these are the owner's relays, none of them connected. */
export function relayStatuses({ network, config }: Omit<ListParts, 'store'>): (RelayStatus & { builtin: boolean })[] {
  const idle = { state: 'disconnected', latencyMs: null, lastError: null, lastRefusal: null, problem: null } as const;
  const relays: RelayStatus[] = network?.pool.status() ?? config.relays.map((url) => ({ url, ...idle }));
  return relays.map((relay) => ({ ...relay, builtin: relay.url === network?.builtin?.url }));
}

export function listRelays(parts: ListParts) {
  const configured = parts.network?.configured() ?? parts.config.relays;
  const retired = listRetiredRelays(parts.store);
  const sourceOf = (url: string): Source => (configured.includes(url) ? 'owner' : retired.has(url) ? 'removed' : 'app');
  return relayStatuses(parts).map(({ builtin, ...relay }) => ({
    ...relay,
    source: builtin ? ('builtin' as const) : sourceOf(relay.url),
  }));
}

/** Resolves to the relay as `listRelays` has it, once it is proven or has failed. It is kept either way. */
export async function addRelay(parts: RelayParts, text: string) {
  const url = outsideUrl(parts, text, 'That is the built-in relay, which is already in use.');
  setRelay(parts, url, true);
  await parts.network?.pool.settled(url, FIRST_CONTACT_MS);
  const relay = listRelays(parts).find((it) => it.url === url);
  if (!relay) throw new Failure(`${url} was removed again meanwhile.`);
  // Until the first unlock there is no key to sign a probe with.
  return { ...relay, proven: relay.state === 'connected' && parts.vault.state !== 'sealed' };
}

/** Of those that know no other relay, clients go on being served there (`stillUsedBy`), and open invites stop working. */
export function removeRelay(parts: RelayParts, text: string) {
  const { store, paths, now } = parts;
  const url = outsideUrl(
    parts,
    text,
    `That is the built-in relay. To do without it, set enabled = false under [builtin_relay] in ${paths.config}, and restart.`,
  );
  parts.sightings?.save();
  const unusable = parts.network?.unusable() ?? listUnusableRelays(store);
  const usersAmong = (retired: Set<string>) =>
    listClients(store).filter(
      ({ id, state, relays }) =>
        state !== 'revoked' && relaysServing(relays, readWhereabouts(store, id), retired, unusable).includes(url),
    );
  const known = [...listRelays(parts).map((relay) => relay.url), ...loadConfig(paths.config).relays];
  if (!known.includes(url) && usersAmong(new Set()).length === 0) {
    throw new Failure(`${url} is not one of the relays. \`bunkerd relay list\` shows them.`);
  }
  setRelay(parts, url, false);
  const retired = listRetiredRelays(store);
  const knowsNoOther = ({ relays }: { relays: string[] }) =>
    relays.includes(url) && relays.every((relay) => retired.has(relay));
  const openInvites = listInvites(store).filter(({ usesLeft, expiresAt }) => usesLeft > 0 && expiresAt > now());
  return {
    url,
    stillUsedBy: usersAmong(retired).map(({ pubkey, name, namedBy }) => ({ pubkey, name, namedBy })),
    unusableInvites: openInvites.filter(knowsNoOther).map(({ id }) => id),
  };
}

function outsideUrl({ network }: ListParts, text: string, ifBuiltin: string): string {
  const url = network?.nameOf(text) ?? normalizeRelayUrl(text);
  if (url === BUILTIN) throw new Failure(ifBuiltin);
  return url;
}

function setRelay(parts: RelayParts, url: string, wanted: boolean): void {
  const { store, record, paths, changes, network } = parts;
  const edit = (urls: string[]) => (wanted ? [...new Set([...urls, url])] : urls.filter((other) => other !== url));
  // The file is written last, so that if it cannot be, nothing has changed. It is read afresh: it may have been edited.
  store.commit(() => {
    setRetired(store, url, !wanted);
    record(wanted ? 'relay.add' : 'relay.remove', { detail: url });
    saveRelays(paths.config, edit(loadConfig(paths.config).relays));
  });
  parts.config = { ...parts.config, relays: edit(parts.config.relays) };
  const overrides = network?.overrides;
  if (overrides?.relays) overrides.relays = edit(overrides.relays.map(normalizeRelayUrl));
  changes.emit('config');
}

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
