import { expect, test } from 'vitest';
import { parseRelayList } from '../../src/net/url.ts';

const [A, B] = ['wss://a.example', 'wss://b.example'];

test.each([
  [`${A},${B}`],
  [`${A}/,${B}/,`],
  [` ${A}, ${B} `],
  [`${A} ${B}`],
  [`${A}\r\n${B}\n`],
  [`${A};${B}`],
  [`"${A}","${B}"`],
  [[`${A},,WSS://A.example:443`, B]],
])('%j is two relays', (text) => expect(parseRelayList(text)).toEqual([A, B]));

test.each([`${A}/x,y`, `${A}/x;v=1`, `${A}/?kinds=1,7`, `${A}/?to=${B},wss://c.example`, `${A}/${B},wss://c.example`])(
  '%j is one relay',
  (url) => expect(parseRelayList(url)).toEqual([url]),
);

test('a relay with commas of its own can be listed', () => {
  expect(parseRelayList(`${A}/?kinds=1,7,${B}/x,y, ${A}`)).toEqual([`${A}/?kinds=1,7`, `${B}/x,y`, A]);
});

test.each([
  [`${A},b.example`, `Did you mean ${B}?`],
  [`${A}/,b.example`, `Did you mean ${B}?`],
  [`${A}/x,https://b.example`, `Did you mean ${B}?`],
  [' , ', 'is not a relay URL'],
])('%j is refused', (text, message) => expect(() => parseRelayList(text)).toThrow(message));
