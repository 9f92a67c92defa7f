import { Failure } from '../../core/failure.js';
import { setClientState } from '../apps/clients.js';
import { checkPower } from '../authority/powers.js';
import type { Uses } from '../parts.js';
import { listClients } from '../store/clients.js';
import {
  deleteIdentity,
  type Identity,
  insertIdentity,
  listIdentities,
  setIdentityName,
  whosePublicKey,
} from '../store/identities.js';

export type KeyParts = Uses<'store' | 'vault' | 'record' | 'changes' | 'now'>;

/** `renamed` is the identity that is to take the name, which may differ from its own only in case. */
export function checkIdentityName({ store }: Uses<'store'>, name: string, renamed?: Identity): void {
  if (!/^[\p{L}\p{N}][\p{L}\p{M}\p{N}._-]{0,31}$/u.test(name) || /^(?:nsec|ncryptsec)1/i.test(name)) {
    throw new Failure(
      'A key needs a name of up to 32 letters, digits, dots, dashes or underscores, such as "main". A secret key is read from standard input, never from an argument.',
      'usage',
    );
  }
  const others = listIdentities(store).filter(({ pubkey }) => pubkey !== renamed?.pubkey);
  if (others.some((identity) => identity.name.toLowerCase() === name.toLowerCase())) {
    throw new Failure(`There is already a key called ${name}. Choose another name.`);
  }
}

/** Almost any 64 hex digits make a valid secret key, and anyone could sign with one that is really a public key. */
export function checkNotPublic({ store, vault }: Uses<'store' | 'vault'>, secret: string): void {
  const whose = secret === vault.auditPubkey ? "this bunker's audit key" : whosePublicKey(store, secret);
  if (whose) {
    throw new Failure(
      `That is a public key, which cannot sign: it belongs to ${whose}. Import the secret key, which starts with nsec1.`,
    );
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
  const { store, vault, record, changes, now } = parts;
  checkIdentityName(parts, fields.name);
  const twin = listIdentities(store).find(({ pubkey }) => pubkey === fields.pubkey);
  if (twin) throw new Failure(`That key is already here, under the name ${twin.name}.`);
  checkPower(parts, 'identity', fields.pubkey);
  const sealed = secret ? vault.seal('identity', fields.pubkey, secret) : null;
  const identity = { ...fields, limits: {}, sealed, createdAt: now() };
  store.commit(() => {
    insertIdentity(store, identity);
    record('key.add', { identity, detail: `route ${identity.route}` });
  });
  changes.emit('keys');
  return identity;
}

/** Earlier records keep the name of their day. They are found by the public key, which stays. */
export function renameIdentity(parts: Uses<'store' | 'record' | 'changes'>, old: Identity, name: string): Identity {
  const { store, record, changes } = parts;
  checkIdentityName(parts, name, old);
  if (name === old.name) return old;
  const identity = { ...old, name };
  store.commit(() => {
    setIdentityName(store, identity.pubkey, name);
    record('key.rename', { identity, detail: `was ${old.name}` });
  });
  changes.emit('keys', 'clients');
  return identity;
}

/** Revokes its clients first, and waits until their requests are `answered`, while their transport keys still exist. */
export async function removeIdentity(
  parts: KeyParts,
  identity: Identity,
  answered: () => Promise<void>,
): Promise<void> {
  const { store, vault, record, changes } = parts;
  const clients = listClients(store).filter((it) => it.identity === identity.pubkey && it.state !== 'revoked');
  store.commit(() => {
    for (const client of clients) setClientState(parts, client, 'revoked', { detail: 'its key was removed' });
  });
  changes.emit('clients');
  await answered();
  store.commit(() => {
    deleteIdentity(store, identity.pubkey);
    record('key.remove', { identity });
  });
  vault.forgetSecret(identity.pubkey);
  store.scrub();
  changes.emit('keys', 'clients');
}
