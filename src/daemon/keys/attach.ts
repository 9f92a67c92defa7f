import { parseDeviceRoute } from '../../core/devices/routes.js';
import { Failure } from '../../core/failure.js';
import { toNpub } from '../../core/nostr/event.js';
import type { Address } from '../signers/connect.js';
import { EMULATOR_NAME } from '../signers/link.js';
import { resolveTarget } from '../signers/target.js';
import { type Identity, listIdentities, updateIdentity } from '../store/identities.js';
import { addIdentity, checkIdentityName, type KeyParts } from './identities.js';
import type { Signers } from './signers.js';

/** nSealr's development firmware ships with the secret of this key, and its vectors publish it. */
const PUBLISHED_KEY = '4f355bdcb7cc0af728ef3cceb9615d90684bb5b2ca5f859ab0f0b704075871aa';

function moveIdentity(parts: KeyParts, old: Identity, pubkey: string, { settings, credentials }: Address): Identity {
  const { store, vault, record, changes } = parts;
  if (pubkey !== old.pubkey) {
    throw new Failure(
      `${old.name} is pinned to ${toNpub(old.pubkey)}, but this device holds ${toNpub(pubkey)}. Attach it under a new name.`,
    );
  }
  const sealed = credentials ? vault.seal('identity', pubkey, credentials().session) : null;
  const identity = { ...old, settings, sealed };
  store.commit(() => {
    updateIdentity(store, identity);
    record('key.attach', { identity, detail: `route ${identity.route}` });
  });
  changes.emit('keys');
  return identity;
}

/**
 * Asks a device for its key, and pins that as a new identity. Under the name of an identity of the same route, it
 * gives that one a new port, reader or session instead, and its pairings stay: it has then `moved`.
 */
export async function attach(
  parts: KeyParts & { signers: Pick<Signers, 'devices'> },
  { name, target, aid, ...params }: { name: string; route: string; target?: string; aid?: string },
  signal: AbortSignal,
) {
  const route = parseDeviceRoute(params.route);
  const existing = () =>
    listIdentities(parts.store).find((it) => it.name.toLowerCase() === name.toLowerCase() && it.route === route);
  if (!existing()) checkIdentityName(parts, name);
  const address = await resolveTarget(route, target, aid);
  // Before the URI's secret is spent: without the vault there is nowhere to keep the session.
  if (address.credentials && parts.vault.state !== 'open') {
    throw new Failure('The vault is locked. Run `bunkerd unlock`.', 'locked');
  }
  const { settings } = address;

  return parts.signers.devices.borrow(address, async (device) => {
    const { pubkey, ...description } = await device.use(settings, { signal, note() {} }, async (link, call) => ({
      ...(await link.describe(call)),
      pubkey: await device.readKey(link, call, 'nothing'),
    }));
    if (description.model.includes(EMULATOR_NAME)) {
      description.warnings.unshift('This is an emulator, with a throw-away key. Use it for nothing real.');
    }
    if (pubkey === PUBLISHED_KEY) {
      description.warnings.unshift('This is a published test key: anyone can sign with it. Use it for nothing real.');
    }
    description.warnings.push(...(address.warnings ?? []));
    const old = existing();
    const identity = old
      ? moveIdentity(parts, old, pubkey, address)
      : addIdentity(parts, { name, pubkey, route, settings, madeHere: false, secret: address.credentials?.().session });
    return { ...description, identity, moved: old !== undefined };
  });
}
