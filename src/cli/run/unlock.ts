import { dirname, resolve } from 'node:path';
import { codeOf, messageOf } from '../../core/failure.js';
import { type LockParts, type UnlockFault, unlock } from '../../daemon/keys/locking.js';
import { SystemdReporter } from '../../daemon/ops/systemd/reporter.js';
import { passphraseFile } from '../passphrase.js';
import { passphrase, paths } from '../session.js';
import { note } from '../terminal/output.js';
import { ask, canAsk } from '../terminal/prompt.js';

const PASSPHRASE_TRIES = 3;

const RENEW = paths.system
  ? 'Store the passphrase again with `sudo bunkerd service install --auto-unlock`.'
  : "Give the unit a credential named `passphrase` that holds the vault's passphrase.";

/** A service that ended here would be restarted for ever, and its owner could neither hear of it nor unlock it. */
async function unlockService(bunker: LockParts, file: string): Promise<UnlockFault | null> {
  const { CREDENTIALS_DIRECTORY: credentials } = process.env;
  const isCredential = credentials && resolve(dirname(file)) === resolve(credentials);
  const source = isCredential ? 'the systemd credential' : 'the passphrase file';
  const fix = isCredential ? RENEW : `Put the vault's passphrase in ${file}.`;
  const text = await passphrase.required().catch(() => undefined);
  if (text === undefined) {
    // Our units hand over an empty credential in place of one that would have kept the service from starting.
    return { cause: `${source} is missing or cannot be ${isCredential ? 'decrypted' : 'read'}`, fix };
  }
  try {
    await unlock(bunker, text);
    return null;
  } catch (error) {
    if (codeOf(error) === 'passphrase') return { cause: `${source} holds a passphrase that is not the vault's`, fix };
    return { cause: 'the vault could not be opened', fix: messageOf(error) };
  }
}

async function askToUnlock(bunker: LockParts): Promise<void> {
  for (let tries = 1; bunker.vault.state === 'sealed'; tries++) {
    await unlock(bunker, await ask('Passphrase: ', { hidden: true })).catch((error) => {
      if (tries === PASSPHRASE_TRIES) throw error;
      note(messageOf(error));
    });
  }
}

/** Opens the vault if there is a way to. Resolves to what went wrong if a service that should have done so did not. */
export async function unlockAtStart(bunker: LockParts, known: string | undefined): Promise<UnlockFault | null> {
  const file = passphraseFile(paths);
  const hasCredentials = Boolean(process.env.CREDENTIALS_DIRECTORY);
  if (known !== undefined) await unlock(bunker, known);
  else if (file && (hasCredentials || SystemdReporter.isExpected())) return unlockService(bunker, file);
  else if (file) await unlock(bunker, await passphrase.required());
  else if (canAsk()) await askToUnlock(bunker);
  else if (hasCredentials) return { cause: 'the systemd credential is missing', fix: RENEW };
  return null;
}
