import { entropyToMnemonic } from '@scure/bip39';
import { wordlist } from '@scure/bip39/wordlists/english.js';
import { npubEncode, nsecEncode } from 'nostr-tools/nip19';
import { getPublicKey } from 'nostr-tools/pure';
import { describe, expect, it } from 'vitest';
import { parsePastedKey } from '../../src/nostr/secret-key.js';
import { decodeText } from '../../src/text/decode.js';

const secret = new Uint8Array(32).map((_, at) => 200 - 3 * at);
const hex = Buffer.from(secret).toString('hex');
const nsec = nsecEncode(secret);
const words = entropyToMnemonic(secret.subarray(0, 16), wordlist);
const utf16 = (text) => Buffer.from(text, 'utf16le');
const read = (saved) => parsePastedKey(decodeText(Buffer.from(saved), 'The key'));

describe('a pasted or saved key', () => {
  const savings = {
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
  };

  it.each(Object.entries(savings))('is read with %s', (_, save) => {
    for (const form of [nsec, hex]) expect(Buffer.from(read(save(form)).secret).toString('hex')).toBe(hex);
    expect(read(save(words))).toEqual({ form: 'words', words });
  });

  it('is read when it is wrapped, grouped or numbered', () => {
    for (const text of [`${nsec.slice(0, 40)}\n${nsec.slice(40)}`, hex.match(/.{4}/g).join(' '), `0x${hex}`]) {
      expect(Buffer.from(read(text).secret).toString('hex')).toBe(hex);
    }
    const numbered = words.split(' ').map((word, at) => `${at + 1}. ${word}`);
    for (const text of [numbered.join('\r\n'), words.replaceAll(' ', ', ')]) expect(read(text).words).toBe(words);
  });

  it('is read beside its npub and labels', () => {
    const npub = npubEncode(getPublicKey(secret));
    for (const text of [
      `${nsec}\n${npub}`,
      `Public: ${npub}\r\nPrivate: ${nsec}\r\n`,
      JSON.stringify({ npub, nsec }),
    ]) {
      expect(Buffer.from(read(text).secret).toString('hex')).toBe(hex);
    }
  });

  it.each([
    ['an npub and a cut-off nsec', `${npubEncode(getPublicKey(secret))}\n${nsec.slice(0, -1)}`, 'cut short'],
    ['another hex key beside it', `KEY=${'1'.repeat(64)}\n# OLD=${nsec}`, 'more than one'],
    ['another npub beside it', `${npubEncode('1'.repeat(64))}\n${nsec}`, 'more than one'],
    ['seed words beside it', `${words}\nbot: ${nsec}`, 'more than one'],
    ['an npub', npubEncode(getPublicKey(secret)), 'public key (npub)'],
    ['a changed character', `${nsec.slice(0, 20)}${nsec[20] === 'q' ? 'p' : 'q'}${nsec.slice(21)}`, 'bad checksum'],
    ['a missing character', nsec.slice(0, -1), 'bad checksum'],
    ['two keys', `${nsec}\n${nsec}`, 'more than one'],
    ['short hex', hex.slice(1), '63 hex digits'],
    ['zero', '0'.repeat(64), 'outside the curve'],
    ['a misspelt word', words.replace(/ \w+/, ' xyzzy'), 'Word 2'],
    ['a missing word', words.replace(/ \w+/, ''), '11 words'],
    ['a wrong last word', `${'abandon '.repeat(11)}abandon`, 'bad checksum'],
    ['nothing', ' \n', 'No key'],
  ])('is refused, and not repeated, with %s', (_, text, why) => {
    expect(() => read(text)).toThrow(why);
    expect(() => read(text)).not.toThrow(text.slice(10, 30) || 'nsec1');
  });
});
