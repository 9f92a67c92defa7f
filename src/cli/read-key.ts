import { Failure } from '../failure.js';
import { toHex } from '../nostr/event.js';
import { parsePastedKey, secretFromWords } from '../nostr/secret-key.js';
import { decryptKey } from '../vault/ncryptsec.js';
import { passphraseFile, readPassphraseFile } from './passphrase.js';
import { passphrase, paths } from './session.js';
import { ask, canAsk } from './terminal/prompt.js';

export interface ImportFlags {
  passwordFile?: string;
  account?: number;
}

async function openNcryptsec(ncryptsec: string, password: string | undefined): Promise<Uint8Array> {
  // An export made with no password of its own opens with the vault's passphrase.
  const first = password ?? (passphraseFile(paths) && (await passphrase.required()));
  let secret = first ? await decryptKey(ncryptsec, first) : null;
  if (!secret && password === undefined) {
    if (!canAsk()) throw new Failure('This ncryptsec has a password of its own. Give it with --password-file FILE.');
    secret = await decryptKey(ncryptsec, await ask('Password of the ncryptsec: ', { hidden: true }));
  }
  if (!secret) throw new Failure('Wrong password for this ncryptsec.');
  return secret;
}

/** The secret key, in hex, from any of the forms that can be imported. */
export async function secretFromText(text: string, { passwordFile, account }: ImportFlags): Promise<string> {
  const pasted = parsePastedKey(text);
  if (account !== undefined && (pasted.form !== 'words' || account >= 2 ** 31)) {
    throw new Failure('--account goes with seed words, and is less than 2147483648.', 'usage');
  }
  if (pasted.form === 'key') return toHex(pasted.secret);
  const password = passwordFile === undefined ? undefined : await readPassphraseFile(passwordFile);
  if (pasted.form === 'words') return toHex(secretFromWords(pasted.words, password ?? '', account ?? 0));
  return toHex(await openNcryptsec(pasted.ncryptsec, password));
}
