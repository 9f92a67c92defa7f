import { expect, it } from 'vitest';
import { eachJson } from '../../dist/core/text/json-stream.js';

/** One byte at a time, which is the worst that a pipe can do. */
async function read(bytes) {
  const chunks = [...Buffer.from(bytes)].map((byte) => Uint8Array.of(byte));
  const found = [];
  for await (const it of eachJson(chunks, 'The input')) found.push(it);
  return found;
}

const VALUES = [{ a: 'é 🙂 } " \\' }, { b: [[']'], {}] }];
const lines = VALUES.map((value) => JSON.stringify(value));
const utf16 = (text) => Buffer.from(text, 'utf16le');

it.each([
  ['JSON lines', lines.join('\n')],
  ['one line', lines.join('')],
  ['pretty-printed', VALUES.map((value) => JSON.stringify(value, null, 2)).join('\r\n\r\n')],
  ['joined files with byte-order marks', `\ufeff${lines.join('\r\n\ufeff')}\r\n\x1a`],
  ['UTF-16', utf16(`\ufeff${lines.join('\r\n')}`)],
  ['UTF-16, big-endian and unmarked', utf16(lines.join('\n')).swap16()],
  ["cmd.exe's echo", lines.map((line) => `'${line}' \r\n`).join('')],
  ['a Markdown fence', `\`\`\`json\n${lines.join(',\n')}\n\`\`\`\n`],
])('reads %s', async (_, bytes) => {
  expect((await read(bytes)).map(({ value }) => value)).toEqual(VALUES);
});

it('counts lines however they end', async () => {
  expect((await read('{}\r\n\r\n{\n}\r{}')).map(({ line }) => line)).toEqual([1, 3, 5]);
});

it.each([
  ['{}\n{\n"a": 1,\n}', 'line 3 has a trailing comma'],
  ['{}\n{"a": "open\n{}', 'line 2 has a string that does not end'],
  ['{}\n\n{"a": 1', 'from line 3, is not JSON'],
  ['hello', 'does not start with {'],
  ['7', 'does not start with {'],
  [Buffer.from('{}\n{"a": "é"}', 'latin1'), 'neither UTF-8 nor UTF-16'],
])('names the fault in %j', async (bytes, words) => {
  await expect(read(bytes)).rejects.toMatchObject({ code: 'usage', message: expect.stringContaining(words) });
});
