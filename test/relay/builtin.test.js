import { pino } from 'pino';
import { describe, expect, test } from 'vitest';
import { generateKeyPair } from '../../src/core/nostr/schnorr.js';
import { BuiltinRelay } from '../../src/net/builtin/server.js';
import { MAX_FRAME_BYTES } from '../../src/net/frames.js';
import { builtinRelay, dialRelay, message, startPool, until } from './rig.js';

const [alice, bob] = [generateKeyPair(), generateKeyPair()];
const forBob = { kinds: [24133], '#p': [bob.pubkey] };
const forged = (event) => ({ ...event, sig: '1'.repeat(128) });

async function withReader(limits) {
  const relay = await builtinRelay(limits);
  const [writer, reader] = [await dialRelay(relay.url), await dialRelay(relay.url)];
  expect(await reader.ask('REQ', 'bob', forBob)).toEqual(['EOSE', 'bob']);
  return { relay, writer, reader };
}

test('an event goes to the subscriptions that match it, and is not stored', async () => {
  const { writer, reader } = await withReader();
  await reader.ask('REQ', 'other author', { ...forBob, authors: [bob.pubkey] });
  await reader.ask('REQ', 'later', { ...forBob, since: 2 ** 40 });
  await reader.ask('REQ', 'other kind', { kinds: [1] });
  await reader.ask('REQ', 'by author', { authors: [alice.pubkey], limit: 0, until: null });
  const event = message(alice, bob.pubkey);
  expect(await writer.ask('EVENT', event)).toEqual(['OK', event.id, true, '']);
  expect([await reader.next(), await reader.next()].sort()).toEqual([
    ['EVENT', 'bob', event],
    ['EVENT', 'by author', event],
  ]);
  expect(await reader.ask('REQ', 'again', forBob)).toEqual(['EOSE', 'again']);
});

test.each([
  ['another kind', message(alice, bob.pubkey, '', { kind: 1 }), /^blocked: .*24133/],
  ['a wrong signature', forged(message(alice, bob.pubkey)), /^invalid: the signature/],
  ['a wrong id', { ...message(alice, bob.pubkey), content: 'changed' }, /^invalid: the id/],
  ['a malformed field', { ...message(alice, bob.pubkey), tags: [[1]] }, /^invalid: /],
  ['too many tags', message(alice, bob.pubkey, '', { tags: Array(101).fill(['p', bob.pubkey]) }), /100 tags/],
  // Refused as unwanted, not as forged: its signature was never looked at.
  ['no subscriber', forged(message(alice, alice.pubkey)), /^mute: /],
])('an event with %s is refused', async (_, event, why) => {
  const { writer, reader } = await withReader();
  expect(await writer.ask('EVENT', event)).toEqual(['OK', event.id, false, expect.stringMatching(why)]);
  expect(await reader.ask('REQ', 'next', forBob)).toEqual(['EOSE', 'next']);
});

test('CLOSE and hanging up both end a subscription', async () => {
  const { relay, writer, reader } = await withReader();
  await writer.ask('REQ', 'alice', { '#p': [alice.pubkey] });
  writer.send('CLOSE', 'alice');
  reader.ws.terminate();
  await until(() => !relay.router.hasReader(alice.pubkey) && !relay.router.hasReader(bob.pubkey));
});

test('NIP-11 states the limits, to web apps too', async () => {
  const { url } = await builtinRelay();
  const response = await fetch(url.replace('ws', 'http'), { headers: { accept: 'application/nostr+json' } });
  expect(response.headers.get('access-control-allow-origin')).toBe('*');
  expect(await response.json()).toMatchObject({
    supported_nips: [1, 11, 46],
    limitation: { max_message_length: 4_194_304, max_subscriptions: 64 },
  });
});

test('a port that is taken is an error with the fix', async () => {
  const port = Number(new URL((await builtinRelay()).url).port);
  await expect(BuiltinRelay.start({ host: '127.0.0.1', port, log: pino({ enabled: false }) })).rejects.toThrow(
    /another program is using that port.*--listen/,
  );
});

describe('limits', () => {
  test('a frame of nearly 4 MiB passes, and a larger one ends the connection', async () => {
    const { writer, reader } = await withReader();
    const event = message(alice, bob.pubkey, 'x'.repeat(MAX_FRAME_BYTES - 1000));
    writer.send('EVENT', event);
    expect((await reader.next())[2].id).toBe(event.id);
    writer.ws.send('x'.repeat(MAX_FRAME_BYTES + 1));
    expect(await writer.closed).toBe(1009);
  });

  test.each(['nonsense', '{}', '["COUNT","a",{}]', '["EVENT"]', '["REQ","",{}]', `[${'[],'.repeat(1e6)}[]]`])(
    'garbage %# gets a NOTICE',
    async (text) => {
      const { writer } = await withReader();
      writer.ws.send(text);
      expect(await writer.next()).toEqual(['NOTICE', expect.stringMatching(/^invalid: /)]);
    },
  );

  test('subscriptions are capped in number and size, and one can be replaced at the cap', async () => {
    const { reader } = await withReader({ subscriptions: 2 });
    const refusal = async (...filters) => (await reader.ask('REQ', 'x', ...filters))[2];
    expect(await refusal({ '#p': Array(3000).fill(bob.pubkey) })).toMatch(/filters too large/);
    expect(await refusal(...Array(11).fill({}))).toMatch(/1 to 10/);
    expect(await refusal({ '#p': 'not a list' })).toMatch(/well-formed/);
    await reader.ask('REQ', 'second', forBob);
    expect(await refusal(forBob)).toMatch(/too many subscriptions/);
    expect(await reader.ask('REQ', 'second', forBob)).toEqual(['EOSE', 'second']);
  });

  test('connections are capped', async () => {
    const { relay, reader } = await withReader({ connections: 2 });
    await expect(dialRelay(relay.url)).rejects.toThrow(/503/);
    reader.ws.terminate();
    await until(() => !relay.router.hasReader(bob.pubkey));
    await dialRelay(relay.url);
  });

  test('a subscriber that does not read is dropped', async () => {
    const { relay, writer, reader } = await withReader({ unsentBytes: 1_000_000 });
    reader.ws.pause();
    const event = message(alice, bob.pubkey, 'x'.repeat(1_000_000));
    for (let count = 0; count < 100 && relay.router.hasReader(bob.pubkey); count++) await writer.ask('EVENT', event);
    expect(relay.router.hasReader(bob.pubkey)).toBe(false);
  });

  test('unfinished frames cannot fill the memory: whoever holds the most is dropped', async () => {
    const { relay, writer, reader } = await withReader({ bufferedBytes: 1_000_000 });
    const hoarder = await dialRelay(relay.url);
    for (let count = 0; count < 20; count++) hoarder.ws.send('x'.repeat(100_000), { fin: false });
    await hoarder.closed;
    writer.send('EVENT', message(alice, bob.pubkey));
    expect((await reader.next())[0]).toBe('EVENT');
  });

  test('a long, steady stream is not taken for hoarding', async () => {
    const { writer } = await withReader({ bufferedBytes: 500_000 });
    const event = message(alice, alice.pubkey, 'x'.repeat(1000));
    for (let count = 0; count < 5000; count++) writer.send('EVENT', event);
    await until(() => writer.frames.length === 5000);
  });

  test('a connection that stops answering pings is dropped', async () => {
    const relay = await builtinRelay({ heartbeatMs: 100 });
    expect(await (await dialRelay(relay.url, { autoPong: false })).closed).toBe(1006);
  });
});

describe('attached to the pool', () => {
  test('a burst of 2,000 requests arrives whole, in order and verified', async () => {
    const relay = await builtinRelay();
    const { app, key, heard } = startPool([relay]);
    const client = await dialRelay(relay.url);
    const burst = Array.from({ length: 2000 }, (_, index) => message(app, key, `${index}`));
    for (const event of [forged(burst[0]), ...burst]) client.send('EVENT', event);
    await until(() => client.frames.length === 2001);
    expect(heard).toEqual(burst.map((event) => ({ event, url: relay.url, verified: true, fromThisMachine: true })));
  });

  test('what the signer does not admit is refused before its signature is checked', async () => {
    const relay = await builtinRelay();
    const { app, key, heard } = startPool([relay], { admits: () => false });
    const [, , , why] = await (await dialRelay(relay.url)).ask('EVENT', forged(message(app, key)));
    expect(why).toMatch(/^rate-limited: /);
    expect(heard).toEqual([]);
  });

  test('a reply is kept until its client subscribes', async () => {
    const relay = await builtinRelay();
    const { app, publish } = startPool([relay]);
    const outcome = publish('kept');
    const client = await dialRelay(relay.url);
    await client.ask('REQ', 'mine', { '#p': [app.pubkey] });
    expect((await client.next())[2].content).toBe('kept');
    expect(await outcome).toBe('sent');
  });

  test('an app behind a reverse proxy or an onion service is not taken for one on this machine', async () => {
    const relay = await builtinRelay();
    const { app, key, heard } = startPool([relay]);
    for (const headers of [{}, { host: 'bunker.example' }, { 'x-forwarded-for': '192.0.2.1' }]) {
      await (await dialRelay(relay.url, { headers })).ask('EVENT', message(app, key));
    }
    expect(heard.map(({ fromThisMachine }) => fromThisMachine)).toEqual([true, false, false]);
  });
});
