import { expect, test } from 'vitest';
import { isLoopbackUrl, normalizeRelayUrl } from '../../src/net/url.js';

test.each([
  [' WSS://Relay.Example.com:443/ \r\n', 'wss://relay.example.com'],
  ['ws://127.0.0.1:4646/#top', 'ws://127.0.0.1:4646'],
  ['wss://example.com/Inbox/?token=A', 'wss://example.com/Inbox/?token=A'],
  ['wss://example.com?token=A', 'wss://example.com/?token=A'],
  ['wss://bücher.example', 'wss://xn--bcher-kva.example'],
  ['ws://[0:0:0:0:0:0:0:1]:80', 'ws://[::1]'],
])('%j is spelled %s', (text, url) => {
  expect(normalizeRelayUrl(text)).toBe(url);
});

test.each([
  ['relay.example.com', 'Did you mean wss://relay.example.com?'],
  ['https://relay.example.com', 'Did you mean wss://relay.example.com?'],
  ['localhost:7777', 'Did you mean ws://localhost:7777?'],
  ['wss://', 'Write one like'],
  ['wss://a.example\x1b[2J', '"wss://a.example\\x1b[2J" is not a relay URL'],
  ['wss://me:secret@a.example', 'cannot hold a user name or password'],
  ['bunker://abc?secret=123', 'that is not a relay URL'],
  [`wss://a.example/${'x'.repeat(600)}`, 'at most 512'],
])('%j is refused', (text, why) => {
  expect(() => normalizeRelayUrl(text)).toThrow(why);
});

test('loopback is recognised in every spelling, and only there', () => {
  const loopback = [
    '127.0.0.1:1',
    '127.9.9.9',
    '2130706433',
    'localhost',
    'a.localhost.',
    '[::1]',
    '[::ffff:127.0.0.1]',
  ];
  const others = ['127.0.0.1.example.com', 'localhost.example', 'notlocalhost', 'a.onion', '[::2]'];
  expect([...loopback, ...others].filter((host) => isLoopbackUrl(`ws://${host}`))).toEqual(loopback);
});
