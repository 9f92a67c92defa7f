import { messageOf } from '../../failure.js';
import { listIdentities } from '../../store/identities.js';
import { listTransports } from '../../store/transports.js';
import type { Bunker } from '../bunker.js';

/** A full disk must not keep the owner from locking, or from getting back in to see what is wrong. */
function record({ store, transcript, log }: Bunker, action: string, detail: string | undefined): void {
  try {
    store.commit(() => transcript.change(action, { detail }));
  } catch (error) {
    log.error(`could not record the ${action}: ${messageOf(error)}`);
  }
}

/** Opens each stored key once, so that the vault recognises it in an event even after it is locked. */
function showKeysToVault({ store, vault }: Bunker): void {
  for (const { pubkey, sealed } of listIdentities(store)) if (sealed) vault.open('identity', pubkey, sealed).fill(0);
  for (const { pubkey, sealed } of listTransports(store)) vault.open('transport', pubkey, sealed).fill(0);
}

export async function unlock(bunker: Bunker, passphrase: string): Promise<void> {
  const { vault, transcript, changes, log } = bunker;
  const before = await vault.unlock(passphrase);
  if (before === 'open') return;
  if (before === 'sealed') {
    try {
      showKeysToVault(bunker);
      transcript.resume();
    } catch (error) {
      vault.reseal();
      throw error;
    }
  }
  if (bunker.daemon) {
    record(bunker, 'unlock', undefined);
    log.info('unlocked');
  }
  changes.emit('lock');
}

/** Forgets the identity keys and keeps the transport keys, so that requests wait as pending. */
export function lock(bunker: Bunker, why?: string): void {
  if (bunker.vault.state !== 'open') return;
  bunker.vault.lock();
  record(bunker, 'lock', why);
  bunker.log.info(why ? `locked: ${why}` : 'locked');
  bunker.changes.emit('lock');
}
