import { existsSync, readFileSync, renameSync } from 'node:fs';
import * as z from 'zod';
import { Failure } from '../../core/failure.js';
import { fromHex, toNpub } from '../../core/nostr/event.js';
import { hex32 } from '../../core/nostr/schema.js';
import { checkedSecret, generateKeyPair, type KeyPair, keyPair } from '../../core/nostr/schnorr.js';
import { decodePassphrase } from '../../core/text/decode.js';
import { unquote } from '../../core/text/words.js';
import {
  addIdentity,
  checkIdentityName,
  checkNotPublic,
  type KeyParts,
  removeIdentity,
  renameIdentity,
} from '../keys/identities.js';
import type { Uses } from '../parts.js';
import { countPairings } from '../store/clients.js';
import { type Identity, listIdentities, matchIdentities, resolveIdentity } from '../store/identities.js';
import { encryptKey } from '../vault/ncryptsec.js';
import { change, query } from './row.js';

export function keyView({ store }: Uses<'store'>, { name, pubkey, route, createdAt }: Identity) {
  return { name, pubkey, npub: toNpub(pubkey), route, createdAt, clients: countPairings(store, pubkey) };
}

export type KeyView = ReturnType<typeof keyView>;

function addLocal(parts: KeyParts, name: string, { secret, pubkey }: KeyPair, madeHere: boolean): KeyView {
  try {
    return keyView(parts, addIdentity(parts, { name, pubkey, route: 'local', settings: {}, madeHere, secret }));
  } finally {
    secret.fill(0);
  }
}

const newName = z.string().transform(unquote);

export const keyActs = {
  'key.list': query('login', z.object({}), (parts) => listIdentities(parts.store).map((it) => keyView(parts, it))),

  /** `whole` refuses a part of a name. Without it, `byPart` says whether one was given. */
  'key.show': query(
    'terminal',
    z.object({ name: z.string().optional(), whole: z.boolean().optional() }),
    (parts, { name, whole }) => ({
      ...keyView(parts, resolveIdentity(parts.store, name, { whole })),
      byPart: name !== undefined && matchIdentities(parts.store, name).byPart,
    }),
  ),

  /** So that a bad name is refused before the owner is asked for a secret. */
  'key.checkName': query('terminal', z.object({ name: newName }), (parts, { name }) => checkIdentityName(parts, name)),

  /** So that a public key is refused before the owner is asked whether the npub is theirs. */
  'key.checkSecret': query('terminal', z.object({ secret: hex32 }), (parts, { secret }) =>
    checkNotPublic(parts, secret),
  ),

  'key.new': change('terminal', z.object({ name: newName }), (parts, { name }) =>
    addLocal(parts, name, generateKeyPair(), true),
  ),

  'key.import': change('terminal', z.object({ name: newName, secret: hex32 }), (parts, { name, secret }) => {
    checkNotPublic(parts, secret);
    return addLocal(parts, name, keyPair(checkedSecret(fromHex(secret))), false);
  }),

  'key.rename': change('terminal', z.object({ name: z.string(), to: newName }), (parts, { name, to }) => {
    const old = resolveIdentity(parts.store, name);
    return { ...keyView(parts, renameIdentity(parts, old, to)), was: old.name };
  }),

  /** It takes the passphrase even when the vault is open: reaching the socket is not enough to carry a key away. */
  'key.export': change(
    'terminal',
    z.object({ name: z.string().optional(), passphrase: z.string(), password: z.string().min(1) }),
    async ({ store, vault, record, signal }, { name, passphrase, password }) => {
      const identity = resolveIdentity(store, name, { whole: true });
      if (identity.route !== 'local' || !identity.sealed) {
        throw new Failure(`${identity.name} is on a device (${identity.route}), so there is no key here to export.`);
      }
      const secret = await vault.reveal(passphrase, identity.pubkey, identity.sealed, signal);
      const ncryptsec = await encryptKey(secret, password).finally(() => secret.fill(0));
      store.commit(() => record('key.export', { identity }));
      return { name: identity.name, pubkey: identity.pubkey, ncryptsec };
    },
  ),

  'key.remove': change('terminal', z.object({ name: z.string() }), async (parts, { name }) => {
    const identity = resolveIdentity(parts.store, name, { whole: true });
    const view = keyView(parts, identity);
    await removeIdentity(parts, identity, async () => {
      await parts.accounts.caughtUp();
      await parts.requests.answered(identity.pubkey);
    });
    return view;
  }),

  'passphrase.change': change(
    'terminal',
    z.object({ current: z.string(), next: z.string() }),
    async ({ store, vault, record, paths, now, signal }, { current, next }) => {
      await vault.changePassphrase(current, next, signal);
      // The file from an unattended first run would be tried before the owner is asked. It is the only copy of what
      // opens earlier exports and backups, so it is set aside for the owner to delete.
      const stored = existsSync(paths.passphrase) && decodePassphrase(readFileSync(paths.passphrase));
      const setAside = stored && stored.exact?.trim() !== next.trim() ? `${paths.passphrase}.old-${now()}` : null;
      if (setAside) renameSync(paths.passphrase, setAside);
      store.commit(() => record('vault.passphrase', {}));
      return { changed: true, setAside };
    },
  ),
};
