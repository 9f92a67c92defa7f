import { attempt, type Uses } from '../parts.js';
import { listAgentKeys, vaultLabel } from '../store/agent-keys.js';
import { listIdentities } from '../store/identities.js';
import { listTokenSecrets } from '../store/tokens.js';
import { listTransports } from '../store/transports.js';

export type LockParts = Uses<'store' | 'vault' | 'transcript' | 'record' | 'changes' | 'log' | 'running'>;

/** Why a service that was set up to unlock itself started locked. */
export interface UnlockFault {
  /** It goes into notices, so it names no path. */
  cause: string;
  fix: string;
}

/** A full disk must not keep the owner from locking, or from getting back in to see what is wrong. */
const tryRecord = (parts: Uses<'record' | 'log'>, action: string, detail?: string): boolean =>
  attempt(parts, 'error', `record the ${action}`, () => parts.record(action, { detail }));

/** A command that cannot open the vault cannot sign its record either, and a typo is not worth that lasting mark. */
export function recordGuesses(parts: LockParts, detail: string, mayWait: boolean): boolean {
  if (mayWait && !parts.running) return false;
  if (parts.running) parts.log.warn(detail);
  return tryRecord(parts, 'passphrase.wrong', detail);
}

/** Opens each stored key once, so that the vault recognises it in an event even after it is locked. */
function showKeysToVault({ store, vault }: Uses<'store' | 'vault'>): void {
  for (const { pubkey, sealed } of listIdentities(store)) if (sealed) vault.open('identity', pubkey, sealed).fill(0);
  for (const { key, sealed } of listAgentKeys(store)) vault.open('identity', vaultLabel(key), sealed).fill(0);
  for (const { pubkey, sealed } of listTransports(store)) vault.open('transport', pubkey, sealed).fill(0);
  for (const mark of listTokenSecrets(store)) vault.watchFor(mark);
}

export async function unlock(parts: LockParts, passphrase: string, caller?: AbortSignal): Promise<void> {
  const { vault, transcript, changes, log } = parts;
  const before = await vault.unlock(passphrase, caller);
  if (before === 'open') return;
  if (before === 'sealed') {
    try {
      showKeysToVault(parts);
      transcript.checkpoint();
    } catch (error) {
      vault.reseal();
      throw error;
    }
  }
  if (parts.running) {
    tryRecord(parts, 'unlock');
    log.info('unlocked');
  }
  changes.emit('lock');
}

/** Forgets the identity keys and the agent keys, and keeps the transport keys, so that requests wait as pending. */
export function lock(parts: LockParts, why?: string): void {
  if (parts.vault.state !== 'open') return;
  parts.vault.lock();
  tryRecord(parts, 'lock', why);
  parts.log.info(why ? `locked: ${why}` : 'locked');
  parts.changes.emit('lock');
}
