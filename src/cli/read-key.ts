import { Failure } from '../core/failure.js';
import { toNpub } from '../core/nostr/event.js';
import { pubkeyOf, secretFromText } from '../core/nostr/secret-key.js';
import { decodeLoosely } from '../core/text/decode.js';
import { decryptKey } from '../daemon/vault/ncryptsec.js';
import { passphraseFile, passphraseReadings } from './passphrase.js';
import { passphrase, paths } from './session.js';
import { ask, canAsk, confirm, note, readBytes } from './terminal.js';

export interface ImportFlags {
  passwordFile?: string;
  account?: number;
}

const MAX_KEY_FILE_BYTES = 65_536;

export const pasteKey = (): Promise<string> =>
  ask('Paste the nsec, hex, ncryptsec or seed words (not shown): ', { hidden: true, paste: true });

/** A key is ASCII, so the code page of the labels around it does not matter. */
export const pipedKey = async (): Promise<string> => decodeLoosely(await readBytes('-', 'the key', MAX_KEY_FILE_BYTES));

async function openNcryptsec(ncryptsec: string, passwords: string[] | undefined): Promise<Uint8Array> {
  // An export made with no password of its own opens with the vault's passphrase.
  for (const password of passwords ?? (passphraseFile(paths) ? [await passphrase.required()] : [])) {
    const secret = await decryptKey(ncryptsec, password);
    if (secret) return secret;
  }
  if (!passwords) {
    if (!canAsk()) throw new Failure('This ncryptsec has a password of its own. Give it with --password-file FILE.');
    const secret = await decryptKey(ncryptsec, await ask('Password of the ncryptsec: ', { hidden: true }));
    if (secret) return secret;
  }
  throw new Failure('Wrong password for this ncryptsec.');
}

/** The secret key, in hex, from any of the forms that can be imported. */
export async function readSecret(text: string, { passwordFile, account }: ImportFlags): Promise<string> {
  const password = passwordFile === undefined ? undefined : await passphraseReadings(passwordFile);
  return secretFromText(text, {
    openNcryptsec: (ncryptsec) => openNcryptsec(ncryptsec, password?.all),
    seedPassphrase: password,
    account,
  });
}

/** Only the owner can tell that this is the key that they meant: hex has no checksum, and any seed gives some key. */
export async function confirmNpub(secret: string): Promise<boolean> {
  note('That is the secret key of', `  ${toNpub(pubkeyOf(secret))}`);
  if (await confirm('Is that your npub, as your app shows it?')) return true;
  note("If you gave hex, it may be your public key. Look for the nsec in your app's backup settings.");
  return false;
}
