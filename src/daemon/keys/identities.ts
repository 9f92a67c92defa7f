import { Failure } from '../../failure.js';
import { listClients } from '../../store/clients.js';
import { deleteIdentity, type Identity, insertIdentity, listIdentities } from '../../store/identities.js';
import { setClientState } from '../apps/clients.js';
import type { Bunker } from '../bunker.js';

export function checkIdentityName({ store }: Bunker, name: string): void {
  if (!/^[\p{L}\p{N}][\p{L}\p{M}\p{N}._-]{0,31}$/u.test(name) || /^(?:nsec|ncryptsec)1/i.test(name)) {
    throw new Failure(
      'A key needs a name of up to 32 letters, digits, dots, dashes or underscores, such as "main". A secret key is read from standard input, never from an argument.',
      'usage',
    );
  }
  if (listIdentities(store).some((identity) => identity.name.toLowerCase() === name.toLowerCase())) {
    throw new Failure(`There is already a key called ${name}. Choose another name.`);
  }
}

/** `secret` is a local identity's key, or whatever a route must keep private. */
export function addIdentity(
  bunker: Bunker,
  { secret, ...fields }: Pick<Identity, 'name' | 'pubkey' | 'route' | 'settings'> & { secret?: Uint8Array },
): Identity {
  const { store, vault, transcript, changes, now } = bunker;
  checkIdentityName(bunker, fields.name);
  const twin = listIdentities(store).find(({ pubkey }) => pubkey === fields.pubkey);
  if (twin) throw new Failure(`That key is already here, under the name ${twin.name}.`);
  const sealed = secret ? vault.seal('identity', fields.pubkey, secret) : null;
  const identity = { ...fields, limits: {}, sealed, createdAt: now() };
  store.commit(() => {
    insertIdentity(store, identity);
    transcript.change('key.add', { identity, detail: `route ${identity.route}` });
  });
  changes.emit('keys');
  return identity;
}

/** Revokes its clients first, so that their waiting requests are answered while their transport keys still exist. */
export async function removeIdentity(bunker: Bunker, identity: Identity): Promise<void> {
  const { store, transcript, changes } = bunker;
  const clients = listClients(store).filter((it) => it.identity === identity.pubkey && it.state !== 'revoked');
  const answered = bunker.daemon?.approvals.list().filter((ticket) => ticket.identity.pubkey === identity.pubkey);
  store.commit(() => {
    for (const client of clients) setClientState(bunker, client, 'revoked', 'its key was removed');
  });
  changes.emit('clients');
  await Promise.all(answered?.map((ticket) => ticket.done) ?? []);
  store.commit(() => {
    deleteIdentity(store, identity.pubkey);
    transcript.change('key.remove', { identity });
  });
  // The write-ahead log would otherwise keep the sealed key.
  store.db.pragma('wal_checkpoint(TRUNCATE)');
  changes.emit('keys', 'clients');
}
