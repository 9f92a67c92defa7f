import { Failure } from '../../failure.js';
import { elapsed } from '../../relay/timings.js';
import { deleteAccount, getAccount, saveAccount } from '../../store/accounts.js';
import type { Identity } from '../../store/identities.js';
import { countNamed } from '../../store/people.js';
import type { Uses } from '../core/parts.js';
import { historyOf } from './history.js';
import type { Keeper } from './keeper.js';
import { peopleOf } from './names.js';
import { listedRelays, parseRelays } from './relays.js';

export type SyncParts = Uses<'store' | 'transcript' | 'changes'>;

/** Makes `given` the identity's own relays, or keeps those that it has, and reads the account from each. */
export async function syncAccount(parts: SyncParts, keeper: Keeper, identity: Identity, given: string[] | undefined) {
  const { store, transcript, changes } = parts;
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
    transcript.change('key.sync', { identity, detail: urls.join(' ') });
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
export function stopSyncing({ store, transcript, changes }: SyncParts, keeper: Keeper, identity: Identity) {
  const dropped = getAccount(store, identity.pubkey)?.relays ?? [];
  if (dropped.length > 0) {
    store.commit(() => {
      deleteAccount(store, identity.pubkey);
      transcript.change('key.unsync', { identity, detail: dropped.join(' ') });
    });
    store.scrub();
    keeper.follow();
    changes.emit('account');
  }
  return { name: identity.name, pubkey: identity.pubkey, relays: [], dropped };
}
