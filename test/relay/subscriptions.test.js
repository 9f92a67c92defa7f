import { describe, expect, test } from 'vitest';
import { generateKeyPair, signEvent } from '../../src/core/nostr/schnorr.js';
import { MAX_CONNECTIONS_PER_RELAY } from '../../src/net/remote/remote.js';
import { faultyRelay, message, startPool, tarpit, until } from './rig.js';

const manyKeys = (count) => Array.from({ length: count }, (_, index) => String(index).padStart(64, 'a'));

test('the filter has no `since`', async () => {
  const relay = await faultyRelay();
  const { key, connected } = startPool([relay]);
  await connected();
  expect(relay.sent('REQ').map((frame) => frame.slice(2))).toEqual([[{ kinds: [24133], '#p': [key] }]]);
});

test('a subscription that dies unannounced is renewed on the same socket', async () => {
  const relay = await faultyRelay();
  const { reaches } = startPool([relay], { timings: { renewMs: 50 } });
  await reaches(relay);
  relay.forgetSubscriptions();
  await reaches(relay);
  expect(relay.connections).toBe(1);
});

test('renewal leaves no gap and no subscriptions behind', async () => {
  const open = [];
  const relay = await faultyRelay({ onReq: (_, peer) => void open.push(peer.subscriptions.size) });
  startPool([relay], { timings: { renewMs: 10 } });
  await until(() => open.length >= 6);
  expect(open.slice(0, 6)).toEqual([0, 1, 1, 1, 1, 1]);
});

test("CLOSED is answered with a new subscription, and shown in the relay's words, made safe", async () => {
  const relay = await faultyRelay();
  const { pool, reaches } = startPool([relay]);
  await reaches(relay);
  relay.forgetSubscriptions('error: shutting \x1b[2Jdown');
  await reaches(relay);
  expect(pool.status()[0].lastRefusal).toBe('error: shutting \\x1b[2Jdown');
});

test('a relay that answers pings and ignores a REQ is dialled again', async () => {
  const relay = await faultyRelay({ onReq: () => (relay.connections === 1 ? false : undefined) });
  const { pool, reaches } = startPool([relay], { timings: { eoseMs: 200 } });
  await reaches(relay);
  expect(pool.status()[0].lastError).toBe('the relay did not answer a subscription');
});

test('a relay that refuses to let us listen is not shown as connected', async () => {
  const relay = await faultyRelay({ onReq: () => 'blocked: members only' });
  const { pool, urls, key } = startPool([relay]);
  expect(await pool.listening(urls, key, 600_000)).toEqual([]);
  expect(pool.status()[0]).toMatchObject({ state: 'connecting', lastRefusal: 'blocked: members only' });
});

describe('many keys', () => {
  async function listensForAll(count, options) {
    const relay = await faultyRelay(options);
    const { pool, connected } = startPool([]);
    const keys = manyKeys(count);
    pool.listen(new Map([[relay.url, keys]]));
    await until(() => keys.every((key) => relay.hears(key)));
    await connected();
    return { relay, pool, keys, subscriptions: [...relay.peers][0].subscriptions };
  }

  test('1,000 take four subscriptions, and a change renews only one', async () => {
    const { relay, pool, keys, subscriptions } = await listensForAll(1000);
    expect(subscriptions.size).toBe(4);
    pool.listen(new Map([[relay.url, [...keys.slice(1), 'b'.repeat(64)]]]));
    await until(() => relay.hears('b'.repeat(64)) && !relay.hears(keys[0]));
    expect(relay.sent('REQ')).toHaveLength(5);
  });

  test.each(['CLOSED', 'NOTICE'])('they are spread out for a relay that caps filters with %s', async (how) => {
    const onReq = ([filter], peer) => {
      if (filter['#p'].length <= 100) return undefined;
      if (how === 'CLOSED') return 'invalid: filter too large';
      peer.send('NOTICE', 'ERROR: bad req: total filter items too large');
      return false;
    };
    expect((await listensForAll(300, { onReq })).subscriptions.size).toBe(5);
  });

  test('they are packed together for a relay that caps subscriptions', async () => {
    const onReq = (_, peer) => (peer.subscriptions.size >= 2 ? 'error: too many concurrent REQs' : undefined);
    expect((await listensForAll(1000, { onReq })).subscriptions.size).toBe(2);
  });

  test('a relay with room for one subscription still gets it renewed', async () => {
    const onReq = (_, peer) => (peer.subscriptions.size >= 1 ? 'error: too many subscriptions' : undefined);
    const { relay, pool, keys } = await listensForAll(1, { onReq });
    pool.listen(new Map([[relay.url, [...keys, 'b'.repeat(64)]]]));
    await until(() => relay.hears('b'.repeat(64)));
  });
});

describe('waiting until the daemon listens', () => {
  test('lasts until EOSE', async () => {
    let finish;
    const onReq = (_, peer, id) => {
      finish = () => peer.send('EOSE', id);
      return false;
    };
    const relay = await faultyRelay({ onReq });
    const { pool, urls, key } = startPool([relay]);
    await until(() => finish);
    expect(await pool.listening(urls, key, 20)).toEqual([]);
    const waiting = pool.listening(urls, key, 600_000);
    finish();
    expect(await waiting).toEqual(urls);
  });

  test('tries a relay that was down once more, without its backoff', async () => {
    let open = false;
    const relay = await faultyRelay({ verifyClient: () => open });
    const { pool, urls, key } = startPool([relay], { timings: { retryMinMs: 3_600_000, retryMaxMs: 3_600_000 } });
    expect(await pool.listening(urls, key, 600_000)).toEqual([]);
    open = true;
    expect(await pool.listening(urls, key, 600_000)).toEqual(urls);
  });

  test('is not held up by a relay that hangs, nor by one that refuses connections', async () => {
    const relays = [await tarpit(), await faultyRelay({ verifyClient: () => false }), await faultyRelay()];
    const { pool, urls, key } = startPool(relays, { timings: { connectMs: 600_000, stragglerMs: 10 } });
    expect(await pool.listening(urls, key, 600_000)).toEqual([urls[2]]);
  });
});

test('a relay that leaves the plan takes a last reply, and is then closed', async () => {
  const relay = await faultyRelay();
  const { pool, publish, connected } = startPool([relay], { timings: { drainMs: 1500 } });
  await connected();
  pool.listen(new Map());
  expect(pool.status()).toEqual([]);
  expect(await publish('ack')).toBe('sent');
  await until(() => relay.peers.size === 0);
  expect(await publish('too late')).toBe('refused');
  expect(relay.connections).toBe(1);
});

describe('NIP-42', () => {
  test.each([
    ['counts every key', { auth: 'many' }, 1],
    ['challenges only after it refuses', { auth: 'many', challengesLate: true }, 1],
    ['says `restricted` for the second key', { auth: 'many', restricts: true }, 1],
    ['does not answer AUTH', { auth: 'many', ignoresAuthOk: true }, 1],
    ['keeps the last key', { auth: 'last' }, 4],
    ['keeps the first key', { auth: 'first', restricts: true }, 4],
  ])('three keys listen and reply on a relay that %s', async (_, options, connections) => {
    const relay = await faultyRelay(options);
    // Retries at the usual pace: a quick one could come before the answer to AUTH, and count as a second refusal.
    const timings = { retryMinMs: 250, retryMaxMs: 1000, authMs: options.ignoresAuthOk ? 20 : 3000 };
    const { pool, urls, keys, reaches, publish } = startPool([relay], { keyCount: 3, timings });
    pool.listen(new Map([[relay.url, keys.slice(0, 1)]]));
    await reaches(relay);
    pool.listen(new Map([[relay.url, keys]]));
    expect(await pool.listening(urls, keys[2], 600_000)).toEqual(urls);
    expect(await Promise.all(keys.map((transport) => publish('hi', { transport })))).toEqual(['sent', 'sent', 'sent']);
    for (const key of keys) await reaches(relay, key);
    expect(relay.connections).toBe(connections);
    expect(new Set(relay.sent('AUTH').map(([, event]) => event.pubkey))).toEqual(new Set(keys));

    relay.hangUp();
    for (const key of keys) await reaches(relay, key);
  });

  test('a challenge alone gets no signature', async () => {
    const relay = await faultyRelay({ auth: 'many', guards: () => false });
    const { publish } = startPool([relay]);
    expect(await publish('hi')).toBe('sent');
    expect(relay.sent('AUTH')).toEqual([]);
  });

  test('a key that is not to be had yet authenticates later', async () => {
    const relay = await faultyRelay({ auth: 'many' });
    const pair = generateKeyPair();
    let asked = 0;
    const { pool, reaches } = startPool([], { signAuth: (_, t) => (++asked > 3 ? signEvent(t, pair) : undefined) });
    pool.listen(new Map([[relay.url, [pair.pubkey]]]));
    await reaches(relay, pair.pubkey);
    expect(relay.connections).toBe(1);
  });

  test('a key that never authenticates does not take the others down with it', async () => {
    const relay = await faultyRelay({ auth: 'many' });
    const [shy, ...pairs] = Array.from({ length: 3 }, generateKeyPair);
    const signAuth = (key, t) =>
      key === shy.pubkey
        ? 'never'
        : signEvent(
            t,
            pairs.find((it) => it.pubkey === key),
          );
    const { pool, reaches, connected } = startPool([], { signAuth });
    pool.listen(new Map([[relay.url, [shy, ...pairs].map(({ pubkey }) => pubkey)]]));
    for (const { pubkey } of pairs) await reaches(relay, pubkey);
    await connected();
    expect(relay.hears(shy.pubkey)).toBe(false);
  });

  test('the connections to a relay that wants one for each key are capped', async () => {
    const relay = await faultyRelay({ auth: 'last' });
    const { keys } = startPool([relay], { keyCount: MAX_CONNECTIONS_PER_RELAY + 3, timings: { retryMaxMs: 5000 } });
    await until(
      () => [...relay.peers].filter((it) => it.subscriptions.size > 0).length >= MAX_CONNECTIONS_PER_RELAY - 1,
    );
    expect(keys.filter((key) => relay.hears(key))).toHaveLength(MAX_CONNECTIONS_PER_RELAY - 1);
    expect(relay.connections).toBe(MAX_CONNECTIONS_PER_RELAY);
  });
});

test('a stored event that is too large for a frame does not keep the relay down', async () => {
  const relay = await faultyRelay({ replay: true });
  const { key, app, reaches } = startPool([relay]);
  await reaches(relay);
  relay.events.push(message(app, key, 'x'.repeat(5 * 1024 * 1024)));
  relay.hangUp();
  await until(() => relay.sent('REQ').at(-1)[2].limit === 0);
  await reaches(relay);
  expect(relay.connections).toBe(3);
});

test('a key that could not authenticate, as while the vault is sealed, is heard at once when it can', async () => {
  const relay = await faultyRelay({ auth: 'many' });
  let open = false;
  const signAuth = (_, template) => (open ? signEvent(template, pairs[0]) : undefined);
  const { pool, pairs, reaches } = startPool([relay], {
    signAuth,
    timings: { retryMinMs: 600_000, retryMaxMs: 600_000 },
  });
  await until(() => pool.status()[0].lastRefusal);
  open = true;
  pool.resubscribe();
  await reaches(relay);
});

test('a relay that stays for other keys cuts off the key that has left it', async () => {
  const relay = await faultyRelay();
  const { pool, keys, connected } = startPool([relay], { keyCount: 2 });
  await connected();
  pool.listen(new Map([[relay.url, [keys[0]]]]));
  expect(keys.map((key) => pool.cutsOff(relay.url, key))).toEqual([false, true]);
});
