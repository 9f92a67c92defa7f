import dns from 'node:dns';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startSocksProxy } from '../support/socks-proxy.js';
import { closing, faultyRelay, startPool, until } from './rig.js';

/** Notes every name that this process tries to resolve, and lets none leave it. */
function watchLookups() {
  const names = [];
  const spy = vi.spyOn(dns, 'lookup').mockImplementation((name, ...rest) => {
    names.push(name);
    rest.at(-1)(new Error('no look-ups in this test'));
  });
  onTestFinished(() => spy.mockRestore());
  return names;
}

test.each(['relay.invalid', 'example.onion'])('the proxy resolves %s, not this machine', async (host) => {
  const [relay, proxy] = [await faultyRelay(), closing(await startSocksProxy())];
  const lookups = watchLookups();
  const { reaches, publish } = startPool([{ url: `ws://${host}:${relay.port}` }], { proxy: proxy.url });
  await reaches(relay);
  expect(await publish('hello')).toBe('sent');
  expect(proxy.asked).toEqual([{ host, byName: true }]);
  expect(lookups).toEqual([]);
});

test('with the proxy down, the relay is never dialled directly, and the password is not shown', async () => {
  const [relay, proxy] = [await faultyRelay(), closing(await startSocksProxy())];
  await proxy.close();
  const { pool, publish, logged } = startPool([relay], { proxy: proxy.url.replace('//', '//user:hunter2@') });
  await until(() => pool.status()[0].lastError);
  expect(await publish('hello', { deadline: Date.now() + 300 })).toBe('expired');
  expect(relay.connections).toBe(0);
  expect(pool.status()[0].lastError).toMatch(/^through the proxy: .*ECONNREFUSED/);
  expect(JSON.stringify(logged)).not.toContain('hunter2');
});

test('a proxy that is not SOCKS5 is an error, not a direct connection', async () => {
  const relay = await faultyRelay();
  const { pool } = startPool([relay], { proxy: '' });
  await until(() => pool.status()[0].lastError);
  expect(pool.status()[0].lastError).toContain('socks5://');
  expect(relay.connections).toBe(0);
});

test('a .onion relay with no proxy is refused before any look-up', async () => {
  const lookups = watchLookups();
  const { pool } = startPool([{ url: 'ws://example.onion' }]);
  await until(() => pool.status()[0].lastError);
  expect(pool.status()[0].lastError).toMatch(/needs Tor: set proxy/);
  expect(lookups).toEqual([]);
});

test('setting a proxy ends the direct connections', async () => {
  const [relay, proxy] = [await faultyRelay(), closing(await startSocksProxy())];
  const { pool, reaches } = startPool([relay]);
  await reaches(relay);
  pool.setProxy(proxy.url);
  await until(() => relay.connections === 2 && relay.peers.size === 1);
  await reaches(relay);
  expect(proxy.asked).toHaveLength(1);
});
