import { privateKeyFromSeedWords } from 'nostr-tools/nip06';
import { Failure } from '../failure.js';
import { fromHex, toHex } from './event.js';
import { type KeyText, readKeyText } from './key-text.js';
import { checkedSecret, keyPair } from './schnorr.js';

const FORMS = 'Give an nsec, 64 hex digits, an ncryptsec, or 12 to 24 seed words.';
const SEED_HINT = ' If the seed has an extra passphrase or another account, add --password-file or --account.';

/** What a text may leave unsaid. */
interface KeyOptions {
  openNcryptsec(ncryptsec: string): Promise<Uint8Array>;
  /** The seed's extra passphrase: every way to read its file, and the one that takes no guess. */
  seedPassphrase?: { all: string[]; exact: string | undefined };
  account?: number;
}

/** NIP-06. */
export function secretFromWords(words: string, password: string, account: number): Uint8Array {
  return privateKeyFromSeedWords(words, password, account);
}

export const pubkeyOf = (secret: string): string => keyPair(checkedSecret(fromHex(secret))).pubkey;

/** Any passphrase and any account give a valid key, so a doubt about either needs the key's other forms to settle it. */
function secretOfSeed(
  words: string,
  found: KeyText,
  options: KeyOptions,
  isNamed: (secret: string) => boolean,
): string {
  const { account = 0, seedPassphrase = { all: [''], exact: '' } } = options;
  const readings = seedPassphrase.all.map((it) => toHex(secretFromWords(words, it, account)));
  const named = readings.find(isNamed);
  if (named) return named;
  const [only, another] = readings;
  if (!only || another || seedPassphrase.exact === undefined) {
    throw new Failure(
      'The password file has spaces, quotes or other lines around the passphrase, or is not UTF-8, and each reading gives another key. Save the passphrase alone as UTF-8. If all that is part of it, put your npub on a line after the seed.',
    );
  }
  if (found.namesPassphrase && !options.seedPassphrase) {
    throw new Failure(
      'This text names a passphrase, and a seed gives another key with one. Give it to `bunkerd key import` with --password-file FILE, or give the seed words alone.',
    );
  }
  if (found.namesOtherPath) {
    throw new Failure(
      "This text names a derivation path that does not end in /0/0, as NIP-06's do. Export the key as an nsec from the program that made it.",
    );
  }
  if (options.account === undefined && found.account) {
    throw new Failure(
      `This text names account ${found.account} of the seed. Choose one with \`bunkerd key import NAME --account N\`.`,
    );
  }
  return only;
}

/** The one secret key that a text holds, in hex. Every other key in the text must be a form of that one. */
export async function secretFromText(text: string, options: KeyOptions): Promise<string> {
  if (text.trim() === '') throw new Failure(`No key was given. ${FORMS}`);
  const found = readKeyText(text);
  const { nsecs, ncryptsecs, seeds, npubs, hex, publicHex } = found;
  if (options.account !== undefined && (seeds.length === 0 || options.account >= 2 ** 31)) {
    throw new Failure('--account goes with seed words, and is less than 2147483648.', 'usage');
  }
  const several = (hint = '') => new Failure(`There is more than one key here. Give only the one to import.${hint}`);
  if ([nsecs, ncryptsecs, seeds].some((form) => form.length > 1)) throw several();

  const named = new Set([...npubs, ...publicHex, ...hex]);
  const secrets = new Set(nsecs);
  for (const ncryptsec of ncryptsecs) secrets.add(toHex(await options.openNcryptsec(ncryptsec)));
  const isNamed = (secret: string) => secrets.has(secret) || hex.includes(secret) || named.has(pubkeyOf(secret));
  // Beside an ncryptsec, the password is that one's.
  const forSeed = ncryptsecs.length > 0 ? { ...options, seedPassphrase: undefined } : options;
  for (const words of seeds) secrets.add(secretOfSeed(words, found, forSeed, isNamed));
  // Hex is secret unless the text shows it to be public: by an npub, by a label, or by holding its secret key.
  const derived = [...secrets, ...hex].map(pubkeyOf);
  const publics = new Set([...npubs, ...publicHex]);
  for (const key of hex) if (!publics.has(key) && !derived.includes(key)) secrets.add(key);

  const [secret, another] = secrets;
  const hint = seeds.length > 0 ? SEED_HINT : '';
  if (another) throw several(hint);
  if (!secret && publics.size === 0) throw new Failure(`That is not a secret key. ${FORMS}`);
  const form = npubs.length > 0 ? 'npub' : 'by its label';
  if (!secret) {
    throw new Failure(
      `That is a public key (${form}), which cannot sign. Import the secret key, which starts with nsec1.`,
    );
  }
  publics.delete(pubkeyOf(secret));
  if (publics.size > 0) {
    throw new Failure(
      `This text names a public key (${form}) that does not belong to its secret key. Check which is yours, and give the secret key alone.${hint}`,
    );
  }
  return secret;
}
