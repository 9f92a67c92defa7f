import { readFileSync, statSync } from 'node:fs';
import { decryptAhead } from '../../daemon/vault/ncryptsec.js';
import { passphraseFile } from '../passphrase.js';
import { passphrase, paths } from '../session.js';

/**
 * Opening the vault takes 64 MiB for a moment, which is the most that the daemon ever holds. With the passphrase in a
 * file, that moment can come before the daemon's code is in memory too. It reports nothing: the unlock itself will.
 */
export async function openVaultAhead(): Promise<void> {
  try {
    const file = passphraseFile(paths);
    // A pipe could not be read a second time, should this fail.
    if (!file || !statSync(file).isFile()) return;
    await decryptAhead(JSON.parse(readFileSync(paths.vault, 'utf8')).master, await passphrase.required());
  } catch {
    // See above.
  }
}
