import { Failure } from '../../failure.js';
import { listClients } from '../../store/clients.js';
import { deleteIdentity, type Identity, insertIdentity, listIdentities } from '../../store/identities.js';
import { setClientState } from '../apps/clients.js';
import type { Uses } from '../core/parts.js';

export type KeyParts = Uses<'store' | 'vault' | 'transcript' | 'changes' | 'now'>;

export function checkIdentityName({ store }: Uses<'store'>, name: string): void {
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
  parts: KeyParts,
  {
    secret,
    ...fields
  }: Pick<Identity, 'name' | 'pubkey' | 'route' | 'settings' | 'madeHere'> & { secret?: Uint8Array },
): Identity {
  const { store, vault, transcript, changes, now } = parts;
  checkIdentityName(parts, fields.name);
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

/** Revokes its clients first, and waits until their requests are `answered`, while their transport keys still exist. */
export async function removeIdentity(
  parts: Omit<KeyParts, 'vault'>,
  identity: Identity,
  answered: () => Promise<void>,
): Promise<void> {
  const { store, transcript, changes } = parts;
  const clients = listClients(store).filter((it) => it.identity === identity.pubkey && it.state !== 'revoked');
  store.commit(() => {
    for (const client of clients) setClientState(parts, client, 'revoked', 'its key was removed');
  });
  changes.emit('clients');
  await answered();
  store.commit(() => {
    deleteIdentity(store, identity.pubkey);
    transcript.change('key.remove', { identity });
  });
  store.scrub();
  changes.emit('keys', 'clients');
}
