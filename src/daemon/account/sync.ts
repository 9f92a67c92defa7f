import { Failure } from '../../core/failure.js';
import { titleAt } from '../../core/kinds/lists.js';
import { kindRow } from '../../core/kinds/table.js';
import { type EventAddress, isAddressable } from '../../core/nostr/event.js';
import { elapsed } from '../../net/timings.js';
import { normalizeRelayUrl, parseRelayList } from '../../net/url.js';
import type { Uses } from '../parts.js';
import { countNamed, deleteAccount, getAccount, saveAccount } from '../store/accounts.js';
import type { Identity } from '../store/identities.js';
import type { Store } from '../store/store.js';
import { listVersions, newestVersion } from '../store/versions.js';
import type { Keeper } from './keeper.js';
import { peopleOf } from './names.js';

// Which relays are an account's own, and the owner's acts that read from them.

const RELAY_LIST = 10_002;
const MAX_RELAYS = 16;
const MAX_OFFERED = 10;

/** The relays that the owner typed, in one spelling and once each. */
export function parseRelays(texts: string[]): string[] {
  const urls = parseRelayList(texts);
  if (urls.length <= MAX_RELAYS) return urls;
  throw new Failure(`A key can have ${MAX_RELAYS} relays, and these are ${urls.length}. Name fewer.`, 'usage');
}

function usable(text: string): string[] {
  try {
    return [normalizeRelayUrl(text)];
  } catch {
    return [];
  }
}

/** The usable relays in the account's relay list that are not among its `own`: first those that it writes to. */
function listedRelays(store: Store, identity: string, own: string[]): string[] {
  const tags = newestVersion(store, identity, { kind: RELAY_LIST, d: '' })?.template.tags ?? [];
  const entries = tags.filter(([name]) => name === 'r');
  const ordered = [...entries.filter((tag) => tag[2] !== 'read'), ...entries.filter((tag) => tag[2] === 'read')];
  const urls = new Set(ordered.flatMap(([, url = '']) => usable(url)));
  return [...urls].filter((url) => !own.includes(url)).slice(0, Math.min(MAX_OFFERED, MAX_RELAYS - own.length));
}

export const titleOf = (address: EventAddress): string =>
  titleAt(kindRow(address.kind).title ?? `Kind ${address.kind}`, address);

/** Every version that we keep: by kind, and the current one first at each address. */
export function historyOf(store: Store, identity: string) {
  return listVersions(store, identity).map(({ id, kind, d, eventId, source, seenAt, template }, at, all) => ({
    version: id,
    kind,
    d: isAddressable(kind) ? d : null,
    title: titleOf({ kind, d }),
    eventId,
    createdAt: template.created_at * 1000,
    seenAt,
    source,
    ...(kindRow(kind).measure?.(template) ?? { entries: 0, size: '' }),
    current: all[at - 1]?.kind !== kind || all[at - 1]?.d !== d,
  }));
}

export type SyncParts = Uses<'store' | 'record' | 'changes'>;

/** Makes `given` the identity's own relays, or keeps those that it has, and reads the account from each. */
export async function syncAccount(parts: SyncParts, keeper: Keeper, identity: Identity, given: string[] | undefined) {
  const { store, record, changes } = parts;
  const { name, pubkey } = identity;
  const before = getAccount(store, pubkey)?.relays ?? [];
  const urls = given ? parseRelays(given) : before;
  if (urls.length === 0) {
    throw new Failure(
      `${name} has no relays of its own yet. Name those that your apps use: \`bunkerd key sync ${name} --relay URL…\`.`,
      'usage',
    );
  }
  store.commit(() => {
    saveAccount(store, pubkey, urls);
    record('key.sync', { identity, detail: urls.join(' ') });
  });
  const began = elapsed();
  keeper.follow();

  const relays = await keeper.borrow(pubkey, urls, async (sources) => {
    const readings = await Promise.all(sources.map((source) => source.read()));
    // Only now is it known which follow list is the newest.
    await Promise.all(sources.map(({ names }, at) => readings[at]?.state === 'ok' && names.read(began)));
    return readings;
  });
  changes.emit('account');
  const people = peopleOf(store, pubkey);
  return {
    name,
    pubkey,
    relays,
    /** The relays that it had, and has no longer. */
    dropped: before.filter((url) => !urls.includes(url)),
    /** In its relay list, but not its own, and so not dialled. */
    listed: listedRelays(store, pubkey, urls),
    checkedAt: getAccount(store, pubkey)?.checkedAt ?? null,
    current: historyOf(store, pubkey).filter(({ current }) => current),
    people: people.length,
    names: countNamed(store, people),
  };
}

/** Forgets the identity's relays and hangs up. Its versions stay, for `key restore` and the guards. */
export function stopSyncing({ store, record, changes }: SyncParts, keeper: Keeper, identity: Identity) {
  const dropped = getAccount(store, identity.pubkey)?.relays ?? [];
  if (dropped.length > 0) {
    store.commit(() => {
      deleteAccount(store, identity.pubkey);
      record('key.unsync', { identity, detail: dropped.join(' ') });
    });
    store.scrub();
    keeper.follow();
    changes.emit('account');
  }
  return { name: identity.name, pubkey: identity.pubkey, relays: [], dropped };
}
