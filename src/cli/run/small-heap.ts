import { readFileSync, statSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { passphraseFile } from '../passphrase.js';
import { passphrase, paths } from '../session.js';

/**
 * Left alone, V8 lets a burst of requests double the daemon's memory. These keep its space for new objects at the
 * first size, and have it collect old ones after 30% of growth. They are set here so that they hold however the daemon
 * is started. That is safe for these two, which V8 reads anew at each collection, and is not for its flags in general.
 */
export function keepHeapSmall(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
  setFlagsFromString('--heap-growing-percent=30');
}

/**
 * Opening the vault takes 64 MiB for a moment, which is the most that the daemon ever holds. With the passphrase in a
 * file, that moment can come before the daemon's code is in memory too. It reports nothing: the unlock itself will.
 */
export async function openVaultAhead(): Promise<void> {
  try {
    const file = passphraseFile(paths);
    // A pipe could not be read a second time, should this fail.
    if (!file || !statSync(file).isFile()) return;
    const { decryptAhead } = await import('../../daemon/vault/ncryptsec.js');
    await decryptAhead(JSON.parse(readFileSync(paths.vault, 'utf8')).master, await passphrase.required());
  } catch {
    // See above.
  }
}
