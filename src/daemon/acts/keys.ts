import { existsSync, readFileSync, renameSync } from 'node:fs';
import * as z from 'zod';
import { routeOf } from '../../core/devices/routes.js';
import { Failure } from '../../core/failure.js';
import { fromHex, toNpub } from '../../core/nostr/event.js';
import { hex32 } from '../../core/nostr/schema.js';
import { checkedSecret, generateKeyPair, type KeyPair, keyPair } from '../../core/nostr/schnorr.js';
import { decodePassphrase } from '../../core/text/decode.js';
import { unquote } from '../../core/text/words.js';
import type { Limits } from '../../core/v0/limits.js';
import type { Proposal } from '../account/restore.js';
import { type Parts, requireRunning } from '../bunker.js';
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
import {
  getIdentity,
  type Identity,
  listIdentities,
  matchIdentities,
  resolveIdentity,
  updateIdentity,
} from '../store/identities.js';
import { encryptKey } from '../vault/ncryptsec.js';
import { change, query } from './row.js';

function keyView({ store }: Uses<'store'>, { name, pubkey, route, createdAt }: Identity) {
  return { name, pubkey, npub: toNpub(pubkey), route, createdAt, clients: countPairings(store, pubkey) };
}

type KeyView = ReturnType<typeof keyView>;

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

const count = z.int().nonnegative();
const SIZES = ['eventBytes', 'contentBytes', 'tags', 'tagFields', 'tagBytes', 'totalTagBytes'] as const;
const limitsSchema = z.object({
  eventBytes: count,
  contentBytes: count,
  tags: count,
  tagFields: count,
  tagBytes: count,
  totalTagBytes: count,
  kinds: z.array(z.tuple([count, count])).min(1),
  nfc: z.boolean(),
}) satisfies z.ZodType<Limits>;

/** `own` is the part of `limits` that the owner set. */
function limitsView({ name, pubkey, route, limits: own }: Identity) {
  return { name, pubkey, route, limits: { ...routeOf(route).limits, ...own }, own };
}

function setLimits(
  { store, record, changes }: Parts<'store' | 'record' | 'changes'>,
  old: Identity,
  limits: Partial<Limits>,
): Identity {
  const route = routeOf(old.route);
  const over = route.fits && SIZES.find((size) => (limits[size] ?? 0) > route.limits[size]);
  if (over) {
    throw new Failure(`The device itself takes no more than ${route.limits[over]}, so ${limits[over]} cannot be set.`);
  }
  const identity = { ...old, limits };
  store.commit(() => {
    updateIdentity(store, identity);
    record('key.limits', { identity, detail: JSON.stringify(limits) });
  });
  changes.emit('keys');
  return identity;
}

export const deviceActs = {
  'key.attach': change(
    'terminal',
    z.object({ name: z.string(), route: z.string(), target: z.string().optional(), aid: z.string().optional() }),
    async (parts, params) => {
      const { attach } = await import('../keys/attach.js');
      const { identity, ...found } = await attach(parts, params, parts.signal);
      const { ciphers, alwaysAsks } = routeOf(identity.route);
      const { limits } = limitsView(identity);
      const target = String(identity.settings.target);
      return { ...keyView(parts, identity), target, ...found, ciphers, alwaysAsks, limits };
    },
  ),

  /** What devices that are being attached are waiting for, such as a link that the owner must open. */
  'device.attaching': query('terminal', z.object({}), ({ signers }) => signers.devices.attaching()),

  'key.limits': query('terminal', z.object({ name: z.string().optional() }), ({ store }, { name }) =>
    limitsView(resolveIdentity(store, name)),
  ),

  'key.setLimits': change(
    'terminal',
    z.object({ name: z.string().optional(), limits: limitsSchema.partial(), reset: z.boolean().optional() }),
    (parts, { name, limits, reset }) => {
      const identity = resolveIdentity(parts.store, name);
      return limitsView(setLimits(parts, identity, { ...(reset ? {} : identity.limits), ...limits }));
    },
  ),

  'qr.list': query('terminal', z.object({}), async (parts) => {
    const desk = await requireRunning(parts).signers.devices.qr();
    return desk.list().map((prompt) => ({ ...prompt, key: getIdentity(parts.store, prompt.pubkey)?.name ?? '' }));
  }),

  'qr.answer': query('terminal', z.object({ text: z.string() }), async (parts, { text }) =>
    (await requireRunning(parts).signers.devices.qr()).answer(text),
  ),
};

const name = z.string().optional();
const relays = z.array(z.string()).min(1).optional();

/** The restore that each caller was last shown. */
const proposals = new WeakMap<AbortSignal, Proposal>();

export const accountActs = {
  /** A relay that fails is no error: each has its own state in the result. */
  'key.sync': change('terminal', z.object({ name, relays }), async (parts, params) => {
    const { syncAccount } = await import('../account/sync.js');
    const keeper = await parts.accounts.keeper();
    return syncAccount(parts, keeper, resolveIdentity(parts.store, params.name), params.relays);
  }),

  'key.unsync': change('terminal', z.object({ name }), async (parts, params) => {
    const { stopSyncing } = await import('../account/sync.js');
    const keeper = await parts.accounts.keeper();
    return stopSyncing(parts, keeper, resolveIdentity(parts.store, params.name));
  }),

  'key.history': query('terminal', z.object({ name, kind: z.int().optional() }), async ({ store }, params) => {
    const { historyOf } = await import('../account/sync.js');
    const versions = historyOf(store, resolveIdentity(store, params.name).pubkey);
    return versions.filter(({ kind }) => kind === (params.kind ?? kind));
  }),

  /** Comes before `key.restore`, on the same connection. */
  'key.reviewRestore': change('terminal', z.object({ name, version: z.int(), relays }), async (parts, params) => {
    const { proposeRestore } = await import('../account/restore.js');
    const keeper = await parts.accounts.keeper();
    const proposal = await proposeRestore(parts, keeper, resolveIdentity(parts.store, params.name), params);
    proposals.set(parts.signal, proposal);
    return proposal.shown;
  }),

  /** Signs the reviewed request that has this digest, once. */
  'key.restore': change('terminal', z.object({ digest: z.string() }), async (parts, { digest }) => {
    const proposal = proposals.get(parts.signal);
    if (proposal?.shown.digest !== digest) {
      throw new Failure('No restore with that digest has been reviewed on this connection.', 'usage');
    }
    proposals.delete(parts.signal);
    const { restore } = await import('../account/restore.js');
    return restore(parts, await parts.accounts.keeper(), proposal, parts.signal);
  }),
};
