import { expect, test } from 'vitest';
import { parseApduResponse } from '../../../dist/daemon/signers/smartcard/apdu.js';
import { exchange } from '../../../dist/daemon/signers/smartcard/exchange.js';

const bytes = (hex) => Buffer.from(hex, 'hex');
const hex = (data) => Buffer.from(data).toString('hex');

// Each dialogue is a command, the card's answer, the next command, and so on.
test.each([
  ['a plain answer', '80100000 aabb9000', 'aabb9000'],
  ['6Cxx, to a command with no data', '80100000 6c02 8010000002 aabb9000', 'aabb9000'],
  ['6Cxx, to a command with data', '80200000020102 6c01 8020000002010201 aa9000', 'aa9000'],
  ['61xx, in pieces', '80100000 aa6101 00c0000001 bb6101 00c0000001 cc9000', 'aabbcc9000'],
  ['6Cxx, to GET RESPONSE', '80100000 6100 00c0000000 6c02 00c0000002 aabb9000', 'aabb9000'],
  ['61xx after 6Cxx', '80100000 6c01 8010000001 6101 00c0000001 aa9000', 'aa9000'],
  ['an error half-way', '80100000 aa6101 00c0000001 6985', 'aa6985'],
  ['no status word', '80100000 6c', '6c'],
])('%s', async (_, dialogue, whole) => {
  const script = dialogue.split(' ');
  const heard = [];
  const card = async (command) => {
    heard.push(hex(command), script[heard.length + 1]);
    return bytes(heard.at(-1));
  };
  expect(hex(await exchange(card, bytes(script[0])))).toBe(whole);
  expect(heard).toEqual(script);
});

test.each([
  ['6c20', 2, /6C20: it refuses the length that it asked for/],
  ['6120', 65, /6120: its answer does not end/],
])('a card that always answers %s is given up on', async (status, commands, why) => {
  let sent = 0;
  const response = await exchange(async () => ++sent && bytes(status), bytes('80100000'));
  expect(sent).toBe(commands);
  expect(() => parseApduResponse(response)).toThrow(why);
});
