import { expect, test } from 'vitest';
import { generateKeyPair, signEvent } from '../../src/core/nostr/schnorr.js';
import { faultyRelay, message, startPool, until } from './rig.js';

test('a key that never authenticates is cut off on a relay that wants AUTH for writing', async () => {
  const [usual, shy, app] = Array.from({ length: 3 }, generateKeyPair);
  const onEvent = ({ pubkey }, peer) => (peer.keys.has(pubkey) ? undefined : 'auth-required: log in to write');
  const relay = await faultyRelay({ auth: 'many', guards: () => false, onEvent });
  const { pool, connected, publish, reaches } = startPool([], {
    signAuth: (key, template) => (key === shy.pubkey ? 'never' : signEvent(template, usual)),
    signProbe: (key, template) => signEvent(template, key === shy.pubkey ? shy : usual),
    timings: { probeBackMs: 500 },
  });
  pool.listen(new Map([[relay.url, [usual.pubkey]]]));
  await connected();
  pool.listen(new Map([[relay.url, [usual.pubkey, shy.pubkey]]]));
  await reaches(relay, shy.pubkey);

  void publish('', { urls: [relay.url], transport: shy.pubkey, seal: () => message(shy, app.pubkey) });
  await until(() => pool.flaw(relay.url, shy.pubkey)?.why.includes('log in to write'));
  expect(pool.cutsOff(relay.url, shy.pubkey)).toBe(true);
  await until(() => !pool.cutsOff(relay.url, usual.pubkey));
});

test('a relay that refuses us and then goes down is not logged for each attempt', async () => {
  const pair = generateKeyPair();
  let attempts = 0;
  const relay = await faultyRelay({ onEvent: () => 'blocked: pay to write', verifyClient: () => ++attempts === 1 });
  const { pool, logged } = startPool([], { signProbe: (_, template) => signEvent(template, pair) });
  pool.listen(new Map([[relay.url, [pair.pubkey]]]));
  await until(() => pool.flaw(relay.url));
  relay.hangUp();
  await until(() => attempts >= 3);
  const before = logged.length;
  const later = attempts + 3;
  await until(() => attempts >= later);
  expect(logged.slice(before)).toEqual([]);
});
