import { bech32 } from '@scure/base';
import { wordlist } from '@scure/bip39/wordlists/english.js';
import { privateKeyFromSeedWords, validateWords } from 'nostr-tools/nip06';
import { Failure } from '../failure.js';
import { fromHex, toHex } from './event.js';
import { toNpub } from './npub.js';
import { checkedSecret, keyPair } from './schnorr.js';

// No message here repeats any part of the input: even a mistyped key is most of a key.

export type PastedKey =
  { form: 'key'; secret: Uint8Array } | { form: 'ncryptsec'; ncryptsec: string } | { form: 'words'; words: string };

const FORMS = 'Give an nsec, 64 hex digits, an ncryptsec, or 12 to 24 seed words.';
const NCRYPTSEC_BYTES = 91;

function decodeBech32(text: string, prefix: string, length: number): Uint8Array {
  if (text.lastIndexOf(`${prefix}1`) > 0) throw new Failure(`There is more than one ${prefix}. Import one at a time.`);
  const decoded = bech32.decodeUnsafe(text, 5000);
  const bytes = decoded && bech32.fromWordsUnsafe(decoded.words);
  if (!bytes) {
    throw new Failure(`This ${prefix} has a bad checksum: a character is wrong, missing or extra. Copy it again.`);
  }
  if (bytes.length !== length) throw new Failure(`This ${prefix} has ${bytes.length} bytes; it should have ${length}.`);
  return bytes;
}

function checkedWords(words: string[]): string {
  if (![12, 15, 18, 21, 24].includes(words.length)) {
    throw new Failure(`That is ${words.length} words. A seed has 12, 15, 18, 21 or 24.`);
  }
  const unknown = words.findIndex((word) => !wordlist.includes(word));
  if (unknown >= 0) throw new Failure(`Word ${unknown + 1} is not in the English BIP-39 list. Check its spelling.`);
  if (!validateWords(words.join(' '))) {
    throw new Failure('These seed words have a bad checksum: a word is wrong, or they are out of order.');
  }
  return words.join(' ');
}

/** Key generators save an nsec with labels, its npub and its hex. Any other key beside it leaves a doubt. */
function labelledKey(text: string): Uint8Array | undefined {
  const [nsec] = /\bnsec1[0-9a-z]{58}\b/.exec(text) ?? [];
  if (!nsec) return undefined;
  const secret = checkedSecret(decodeBech32(nsec, 'nsec', 32));
  const { pubkey } = keyPair(secret);
  const spellings = [toNpub(pubkey), pubkey, toHex(secret)];
  const rest = spellings.reduce((left, spelling) => left.replaceAll(spelling, ''), text.replace(nsec, ''));
  const seedWords = (rest.match(/\p{L}+/gu) ?? []).filter((word) => wordlist.includes(word));
  if (/(?:nsec|ncryptsec|npub|nprofile)1|[0-9a-f]{32}/.test(rest) || seedWords.length >= 12) {
    throw new Failure('There is more than one key here. Give only the one to import.');
  }
  return secret;
}

/** Reads a secret key as people paste or save it: in any case, quoted, wrapped, spaced or behind `nostr:`. */
export function parsePastedKey(text: string): PastedKey {
  const plain = text
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[\p{Cf}\p{Pi}\p{Pf}"'`„<>]/gu, '');
  const joined = plain.replace(/\s/g, '').replace(/^(?:web\+)?nostr:(?:\/\/)?|[.,;]+$/g, '');

  if (joined === '') throw new Failure(`No key was given. ${FORMS}`);
  const labelled = labelledKey(plain);
  if (labelled) return { form: 'key', secret: labelled };
  if (/^(?:npub|nprofile)1/.test(joined) && !joined.includes('nsec1')) {
    throw new Failure(
      'That is a public key (npub), which cannot sign. Import the secret key, which starts with nsec1.',
    );
  }
  if (joined.startsWith('nsec1')) return { form: 'key', secret: checkedSecret(decodeBech32(joined, 'nsec', 32)) };
  if (joined.includes('nsec1') && !joined.startsWith('ncryptsec1')) {
    throw new Failure('The nsec in this text is cut short, too long or broken over lines. Give it by itself.');
  }
  if (joined.startsWith('ncryptsec1')) {
    decodeBech32(joined, 'ncryptsec', NCRYPTSEC_BYTES);
    return { form: 'ncryptsec', ncryptsec: joined };
  }
  const hex = /^(?:0x)?([0-9a-f]+)$/.exec(joined)?.[1];
  if (hex?.length === 64) return { form: 'key', secret: checkedSecret(fromHex(hex)) };
  if (hex) throw new Failure(`That is ${hex.length} hex digits. A secret key has 64.`);

  // Seed words are often numbered, or set apart by commas.
  const words = plain.replace(/^\s*nostr:/, '').match(/\p{L}+/gu) ?? [];
  if (/\s|,/.test(plain.trim()) && words.length > 5) return { form: 'words', words: checkedWords(words) };
  throw new Failure(`That is not a secret key. ${FORMS}`);
}

/** NIP-06. */
export function secretFromWords(words: string, password: string, account: number): Uint8Array {
  return privateKeyFromSeedWords(words, password, account);
}
