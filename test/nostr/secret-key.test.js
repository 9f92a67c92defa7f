import { createHash } from 'node:crypto';
import { entropyToMnemonic, validateMnemonic } from '@scure/bip39';
import { wordlist } from '@scure/bip39/wordlists/english.js';
import { privateKeyFromSeedWords } from 'nostr-tools/nip06';
import { nprofileEncode, npubEncode, nsecEncode } from 'nostr-tools/nip19';
import * as nip49 from 'nostr-tools/nip49';
import { getPublicKey } from 'nostr-tools/pure';
import { describe, expect, it } from 'vitest';
import { readKeyText } from '../../src/core/nostr/key-text.js';
import { secretFromText } from '../../src/core/nostr/secret-key.js';
import { decodeLoosely } from '../../src/core/text/decode.js';

const seedOf = (number, length = 12) =>
  entropyToMnemonic(
    createHash('sha256')
      .update(`${number}`)
      .digest()
      .subarray(0, (length * 4) / 3),
    wordlist,
  );

function formsOf(words, password = '', account = 0) {
  const secret = privateKeyFromSeedWords(words, password, account);
  const pubkey = getPublicKey(secret);
  const [hex, ncryptsec] = [Buffer.from(secret).toString('hex'), nip49.encrypt(secret, 'password', 1)];
  return { words, hex, pubkey, ncryptsec, nsec: nsecEncode(secret), npub: npubEncode(pubkey) };
}

const { words, hex, pubkey, nsec, npub, ncryptsec } = formsOf(seedOf(0));
const other = formsOf(seedOf(1));
const utf16 = (text) => Buffer.from(text, 'utf16le');
const read = (saved, options) =>
  secretFromText(decodeLoosely(Buffer.from(saved)), {
    openNcryptsec: async (text) => nip49.decrypt(text, 'password'),
    ...options,
  });

/** The cells in rows, filled down each column. */
function downColumns(cells, columns, gap = '   ') {
  const height = Math.ceil(cells.length / columns);
  return Array.from({ length: height }, (_, row) => cells.filter((_, at) => at % height === row).join(gap)).join('\n');
}
const numbered = (seed, style = (n, word) => `${n}. ${word}`) => seed.split(' ').map((word, at) => style(at + 1, word));

describe('a pasted or saved key', () => {
  it.each(
    Object.entries({
      plain: (text) => text,
      'upper case': (text) => text.toUpperCase(),
      'spaces and CRLF around it': (text) => `  ${text} \r\n\r\n`,
      quotes: (text) => `"${text}"`,
      'curly quotes': (text) => `“${text}”`,
      'a nostr: prefix': (text) => `nostr:${text}`,
      'a byte-order mark': (text) => `\ufeff${text}\n`,
      'UTF-16 from Windows': (text) => utf16(`\ufeff${text}\r\n`),
      'UTF-16 with no mark': (text) => utf16(text),
      'big-endian UTF-16': (text) => utf16(`\ufeff${text}`).swap16(),
      'a label in a code page': (text) => Buffer.from(`Clé privée : ${text}`, 'latin1'),
      'a label of seed words': (text) => `Secret seed phrase: ${text}`,
      'a title of seed words': (text) => `Seed phrase\n${text}\nKeep this safe\n`,
      'a title of one word': (text) => `Secret\n\n${text}`,
      'a dated title': (text) => `# Your 12-word backup\nCreated: 2024-05-04\n\n${text}\n2024-05-04`,
      'a sentence': (text) => `My secret is ${text}. Never share it.`,
      prose: (text) => `Keep this key safe, because you can use this key to access your account.\n\n${text}\n`,
      '.env lines': (text) => `# bot\nPORT=3000\nexport NOSTR_KEY="${text}" # main one\nRELAY=wss://a.example\n`,
      JSON: (text) => JSON.stringify({ name: 'work', key: text, publicKey: pubkey, account: 0 }),
      'indented JSON': (text) => JSON.stringify({ npub, backup: { value: text }, version: 1 }, null, 2),
      'its npub first': (text) => `${npub}\n\n${text}`,
      'its nprofile': (text) => `${text}\nnostr:${nprofileEncode({ pubkey, relays: ['wss://a.example'] })}`,
      'its public key, unlabelled': (text) => `${pubkey}\n${text}`,
      'its compressed public key': (text) => `Public key: 02${pubkey}\nPrivate key: ${text}`,
      'an event id': (text) => `id: ${other.hex}\nkey: ${text}`,
      'its own nsec': (text) => `Backup: ${text}\nnsec: ${nsec}\nnpub: ${npub}`,
      'itself again': (text) => `${text}\n${text}`,
    }),
  )('is read with %s', async (_, save) => {
    for (const form of [nsec, hex, ncryptsec, words]) expect(await read(save(form)), form).toBe(hex);
  });

  it.each([
    `${nsec.slice(0, 40)}\n${nsec.slice(40)}`,
    `Encrypted key:\n${ncryptsec.match(/.{1,72}/g).join('\n')}\nSaved today`,
    hex.match(/.{1,5}/g).join(' '),
    `Private key: ${hex.match(/.{8}/g).join(' ')}`,
    `0x${hex}`,
    `pubkey,privkey\n${pubkey},${hex}`,
    words.replaceAll(' ', ', '),
    words.replaceAll(' ', '\n'),
    JSON.stringify({ mnemonic: words.split(' ') }, null, 2),
    `Mnemonic: ${words}\nPassphrase: (none)\nPath: m/44'/1237'/0'/0/0`,
    `MNEMONIC="${words}"\nPASSPHRASE=\nDB_PASSWORD=tiger`,
    JSON.stringify({ mnemonic: words, passphrase: '', account: 0 }),
    `${words}\n\nTreat this like a password, and never share it.`,
    `These words open your account:\n${words
      .split(' ')
      .map((word, at) => `${at + 1}. ${word}`)
      .join('\n')}`,
    `NOSTR_PRIVATE_KEY=${hex}\nJWT_SECRET=${other.hex}`,
    JSON.stringify({ pk: pubkey, sk: hex }),
  ])('is read from %j', async (text) => {
    expect(await read(text)).toBe(hex);
  });

  it.each([
    ['an npub and a cut-off nsec', `${npub}\n${nsec.slice(0, -1)}`, 'cut short'],
    ['a cut-off nsec beside another key', `${other.nsec.slice(0, -9)}\n${hex}`, 'cut short'],
    ['another hex key beside it', `KEY=${other.hex}\n# OLD=${nsec}`, 'more than one'],
    ['two nsecs', `${nsec}\n${other.nsec}`, 'more than one'],
    ['two hex keys', `${hex}\n${other.hex}`, 'more than one'],
    ['two seeds', `${words}\n${other.words}`, 'more than one'],
    ['another seed beside it', `${other.words}\nbot: ${nsec}`, 'more than one'],
    ['another ncryptsec beside it', `${other.ncryptsec}\n${nsec}`, 'more than one'],
    ...[nsec, hex, ncryptsec, words].map((form) => ['another npub', `${other.npub}\n${form}`, 'does not belong']),
    ['another public key', JSON.stringify({ publicKey: other.pubkey, privateKey: hex }), 'does not belong'],
    ['an npub', npub, 'public key (npub)'],
    ['an npub and its hex', `${npub}\nhex: ${pubkey}`, 'public key (npub)'],
    ...[`NOSTR_PUBKEY=${pubkey}`, `Public key (not secret):\n\n${pubkey}`, `${pubkey} (public)`].map((text) => [
      'hex that is labelled public',
      text,
      'public key (by its label)',
    ]),
    ['a bunker URI', `bunker://${pubkey}?relay=wss://a.example&secret=${hex}`, 'not a secret key'],
    ['a changed character', `${nsec.slice(0, 20)}${nsec[20] === 'q' ? 'p' : 'q'}${nsec.slice(21)}`, 'bad checksum'],
    ['short hex', hex.slice(1), '63 hex digits'],
    ['short hex with a label', `key: ${hex.slice(1)}`, '63 hex digits'],
    ['zero', '0'.repeat(64), 'outside the curve'],
    ['a misspelt word', words.replace(/ \w+/, ' xyzzy'), 'Word 2'],
    ['a missing word', words.replace(/ \w+/, ''), '11 words'],
    ['a missing word and a label', `Seed: ${words.replace(/ \w+/, '')}`, '11 words'],
    ['a wrong last word', `${'abandon '.repeat(11)}abandon`, 'bad checksum'],
    ['seed words after a whole seed', `${words}\nhide under bench`, 'could be more of it'],
    ['a passphrase for its seed', `Seed: ${words}\nPassphrase: tiger lily`, '--password-file'],
    ...[
      'Passphrase:\ntiger',
      'Passphrase\ntiger',
      'Passphrase:\ttiger',
      'Passphrase\thunter2',
      'Pass phrase - hunter2',
      'passphrase,hunter2',
      'The passphrase is tiger',
      'Passphrase: no way home',
      'BIP39 password: tiger',
      'SEED_PASSWORD=tiger',
      'Extra word: tiger',
    ].map((line) => [JSON.stringify(line), `Seed phrase:\n${words}\n\n${line}\n`, '--password-file']),
    ['a password in its JSON', JSON.stringify({ mnemonic: words, password: 'tiger' }), '--password-file'],
    ...['Account:\n1', 'Account:\t1', 'Account number: 1', 'Index: 1'].map((line) => [
      JSON.stringify(line),
      `Seed: ${words}\n${line}\n`,
      'names account 1',
    ]),
    ['a path that is not NIP-06', `${words}\nPath: m/44'/1237'/0'/0/1`, 'derivation path'],
    ['a public key beside an encrypted one', JSON.stringify({ pk: pubkey, sk: 'U2FsdGVkX1+abc==' }), 'public key'],
    ['a nostr.json', JSON.stringify({ names: { bot: pubkey } }, null, 2), 'public key'],
    ["another service's secret", `NOSTR_PRIVATE_KEY=\nJWT_SECRET=${other.hex}`, 'not a secret key'],
    ['another account of its seed', `${words}\nm/44'/1237'/2'/0/0`, 'names account 2'],
    ['nothing', ' \n', 'No key'],
  ])('is refused, and not repeated, with %s', async (_, text, why) => {
    const { message } = await read(text).catch((error) => error);
    expect(message).toContain(why);
    expect(message).not.toMatch(/[0-9a-z]{16}|xyzzy/);
    expect(message).not.toContain(words.slice(0, 12));
  });

  it('does not take the password of an ncryptsec for that of the seed beside it', async () => {
    const seedPassphrase = { exact: 'password', all: ['password'] };
    expect(await read(`${words}\n${ncryptsec}`, { seedPassphrase })).toBe(hex);
  });

  it("takes a seed's passphrase from an untidy file only when the npub says how to read it", async () => {
    const seedPassphrase = { exact: 'extra ', all: ['extra ', 'extra'] };
    await expect(read(words, { seedPassphrase })).rejects.toThrow('each reading gives another key');
    for (const meant of seedPassphrase.all.map((password) => formsOf(words, password))) {
      expect(await read(`${words}\n${meant.npub}`, { seedPassphrase })).toBe(meant.hex);
    }
  });
});

describe('a seed on a backup card', () => {
  const ROMAN = ['', 'I', 'II', 'III', 'IV', 'V', 'VI', 'VII', 'VIII', 'IX'];
  const seedsIn = (text) => readKeyText(text).seeds;
  const first = (test, length) =>
    Array.from({ length: 400 }, (_, number) => seedOf(number, length)).find((seed) => test(seed.split(' ')));
  const isSeed = (list) => validateMnemonic(list.join(' '), wordlist);
  /** Read across, it passes the checksum too. */
  const treacherous = first((list) => isSeed(downColumns(list, 2).split(/\s+/)));

  it.each(
    Object.entries({
      '1.': (n, word) => `${n}. ${word}`,
      '01)': (n, word) => `${`${n}`.padStart(2, '0')}) ${word}`,
      '(1)': (n, word) => `(${n}) ${word}`,
      '#1': (n, word) => `#${n} ${word}`,
      '1:': (n, word) => `${n}: ${word}`,
      'no space': (n, word) => `${n}${word}`,
      'Word 1:': (n, word) => `Word ${n}: ${word}`,
      '1st': (n, word) => `${n}${['st', 'nd', 'rd'][n - 1] ?? 'th'} ${word}`,
      'a table': (n, word) => `| ${n} | ${word} |`,
      'numbers after': (n, word) => `${word} (${n})`,
      'from zero': (n, word) => `[${n - 1}] ${word}`,
      circles: (n, word) => `${String.fromCodePoint(n <= 20 ? 0x245f + n : 0x323c + n)} ${word}`,
      Roman: (n, word) => `${'X'.repeat(n / 10)}${ROMAN[n % 10]}. ${word}`,
    }),
  )('is read by its numbers: %s', (_, style) => {
    for (const seed of [treacherous, seedOf(2, 15), seedOf(3, 24), `${'abandon '.repeat(11)}about`]) {
      for (const columns of [1, 2, 3, 4, 6, 24]) {
        const card = downColumns(numbered(seed, style), columns);
        for (const text of [card, `Seed phrase\n\n${card}\n\nKeep it safe.`])
          expect(seedsIn(text), text).toEqual([seed]);
      }
    }
  });

  it('is read with a row of numbers above each row of words', () => {
    const numbers = downColumns(numbered(treacherous, String), 3).split('\n');
    const rows = downColumns(treacherous.split(' '), 3).split('\n');
    expect(seedsIn(rows.map((row, at) => `${numbers[at]}\n${row}`).join('\n'))).toEqual([treacherous]);
  });

  it.each([
    ['8.', '7.', 'number 7 is used twice'],
    ['8.', '13.', 'number 8 is missing'],
    ['8.', '', '12 words, 11 numbers'],
    [/8\. \w+/, '8.', '11 words, 12 numbers'],
    [/8\. \w+/, '', 'number 8 is missing'],
    [/8\. \w+/, '8. xyzzy', 'Word 8 '],
    ['8.', '٨.', 'digits 0 to 9'],
  ])('is refused with %s changed to "%s"', (from, to, why) => {
    expect(() => seedsIn(downColumns(numbered(treacherous), 2).replace(from, to))).toThrow(why);
  });

  it.each(['   ', '\t', ',', '; ', ' '])(
    'is refused in unnumbered columns parted by %j, that could be read down',
    (gap) => {
      expect(() => seedsIn(downColumns(treacherous.split(' '), 2, gap))).toThrow('across or down');
    },
  );

  it('is never cut down to a part that passes the checksum', () => {
    const list = first((all) => isSeed(all.slice(0, 12)), 24).split(' ');
    const [start, end] = [list.slice(0, 12).join(' '), list.slice(12).join(' ')];
    expect(seedsIn(`${start}\n${end}`)).toEqual([list.join(' ')]);
    expect(() => seedsIn(`${start}\n${end.replace(/\w+/, 'xyzzy')}`)).toThrow('Word 13 ');
    expect(() => seedsIn(list.with(12, 'xyzzy').join('\n'))).toThrow('Word 13 ');
    expect(() => seedsIn(`Front: ${start}\nBack: ${end}`)).toThrow('bad checksum');
  });
});
