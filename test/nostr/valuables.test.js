import { npubEncode, nsecEncode } from 'nostr-tools/nip19';
import { expect, test } from 'vitest';
import { valuablesIn } from '../../src/core/nostr/valuables.ts';

const HEX = 'ab'.repeat(32);
const NSEC = nsecEncode(new Uint8Array(32).fill(7));
const WALLET = [
  ['mint', 'https://mint.example'],
  ['privkey', HEX],
];
const TOKENS = { mint: 'https://mint.example', proofs: [{ id: '00', amount: 1, secret: 's', C: '02' }] };
const NWC = `nostr+walletconnect://${HEX}?relay=wss%3A%2F%2Frelay.example&secret=${HEX}`;
const message = (content) => JSON.stringify({ kind: 14, pubkey: HEX, id: HEX, tags: [['p', HEX]], content });

test.each([
  ["a wallet's tags", JSON.stringify(WALLET), ['wallet-key']],
  ["a wallet's tags, indented", JSON.stringify(WALLET, null, 4), ['wallet-key']],
  ["a wallet's tags inside a message", message(JSON.stringify(WALLET)), ['wallet-key']],
  ['stored tokens', JSON.stringify(TOKENS, null, 2), ['ecash']],
  ['a token in a message', message(`for lunch\ncashuB${'o2FteBtodHRw'.repeat(9)}`), ['ecash']],
  ['a wallet connection in settings', JSON.stringify({ theme: 'dark', nwc: NWC }), ['wallet-connection']],
  ['a wallet connection in a link', `https://a.example/?nwc=${encodeURIComponent(NWC)}`, ['wallet-connection']],
  ['the end of a wallet connection', NWC.slice(32), ['wallet-connection']],
  ['an older wallet connection', NWC.replace('+walletconnect://', 'walletconnect:'), ['wallet-connection']],
  ['an nsec in capitals', message(`keep this: ${NSEC.toUpperCase()}`), ['secret-key']],
  ['a key alone, in hex', `${HEX}\n`, ['secret-key']],
  ['two things at once', `${NSEC} ${NWC}`, ['wallet-connection', 'secret-key']],
  [
    'private mutes',
    JSON.stringify([
      ['p', HEX],
      ['word', 'privkey'],
    ]),
    [],
  ],
  [
    'a message about such things',
    message('no proofs, no privkey, nsec1… or nostr+walletconnect:// here, only cashuA'),
    [],
  ],
  ['a public key in a sentence', `I am ${HEX}, or ${npubEncode(HEX)}`, []],
])('%s', (_, text, found) => expect(valuablesIn(text)).toEqual(found));
