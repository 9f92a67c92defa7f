import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { Failure } from '../../src/core/failure.js';
import { parseRequest } from '../../src/core/nip46/message.js';
import { formatBunkerUri, parseBunkerUri, parseNostrConnectUri } from '../../src/core/nip46/uri.js';
import { generateKeyPair, isPublicKey } from '../../src/core/nostr/schnorr.js';
import { parseSignParams } from '../../src/core/sorts/event.js';
import { visible } from '../../src/core/text/visible.js';
import { relayFrameParser } from '../../src/net/frames.js';
import { normalizeRelayUrl } from '../../src/net/url.js';
import { message } from '../relay/rig.js';
import { call, damaged, frame, runs, templateJson, text } from '../support/arbitraries.js';

const key = generateKeyPair();

/** Runs the parser over the inputs. It may throw only a `Failure`, and it must accept a fair share. */
async function fuzz(inputs, parse, checkResult, checkFailure = () => {}) {
  let accepted = 0;
  const property = fc.property(inputs, (input) => {
    let result;
    try {
      result = parse(input);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      checkFailure(error.message);
    }
    if (result === undefined) return;
    accepted++;
    checkResult(result);
  });
  await fc.assert(property, runs(1500));
  expect(accepted).toBeGreaterThan(50);
}

test('a nostrconnect URI gives a key, relays and short claims, or an error without its secret', async () => {
  const uris = [
    '&name=A+B&perms=sign_event:1',
    '&metadata={"name":"a&b","perms":["x"]}',
    '&metadata=%7B%7D&image=',
  ].map((rest) => `nostrconnect://${key.pubkey}?relay=wss%3A%2F%2Fa.example&secret=hush-hush${rest}`);
  const check = ({ pubkey, relays, claims }) => {
    expect(isPublicKey(pubkey) && relays.length > 0).toBe(true);
    for (const claim of Object.values(claims)) expect(claim.isWellFormed()).toBe(true);
  };
  await fuzz(damaged(fc.constantFrom(...uris)), parseNostrConnectUri, check, (why) =>
    expect(why).not.toContain('hush'),
  );
});

test('a bunker URI reads back as it was written', async () => {
  const pointer = fc.record({
    pubkey: fc.constant(key.pubkey),
    relays: fc.uniqueArray(fc.webUrl({ validSchemes: ['wss'], withQueryParameters: true }), { minLength: 1 }),
    secret: fc.string({ unit: 'grapheme', minLength: 1 }),
  });
  await fc.assert(
    fc.property(pointer, (written) => {
      expect(parseBunkerUri(formatBunkerUri(written))).toEqual(written);
    }),
    runs(200),
  );
});

test('a relay URL has one spelling, in plain ASCII, and its errors are safe to print', async () => {
  const urls = fc.constantFrom(
    'wss://Relay.Example:443/a/?b=c#d',
    'ws://[::1]:80/',
    'https://a.example',
    'wss://ü.example',
  );
  const check = (url) => {
    expect(url).toMatch(/^wss?:\/\/[\x21-\x7e]+$/);
    expect(normalizeRelayUrl(url)).toBe(url);
  };
  await fuzz(fc.oneof(damaged(urls), text), normalizeRelayUrl, check, (why) => expect(visible(why)).toBe(why));
});

test('a message has a plain method name and params that are strings', async () => {
  const messages = call(key.pubkey).map((fields) => JSON.stringify({ id: 'a', ...fields }));
  await fuzz(damaged(messages), parseRequest, ({ method, params }) => {
    expect(method).toMatch(/^([\w.-]{1,40}|\(invalid\))$/);
    for (const param of params) expect(param).toBeTypeOf('string');
  });
});

test('a template has whole numbers and strings where NIP-01 has them', async () => {
  await fuzz(fc.tuple(templateJson), parseSignParams, ({ template: { kind, created_at, content, tags, ...rest } }) => {
    for (const number of [kind, created_at]) expect(Number.isSafeInteger(number) && number >= 0).toBe(true);
    for (const field of [content, ...tags.flat()]) expect(field).toBeTypeOf('string');
    expect(rest).toEqual({});
  });
});

test("a relay's frame holds only events of kind 24133, and words that are safe to print", async () => {
  await fuzz(frame(message(key, key.pubkey)), relayFrameParser(24133), ({ event, words = '' }) => {
    expect(event?.kind ?? 24133).toBe(24133);
    expect(visible(words)).toBe(words);
  });
});
