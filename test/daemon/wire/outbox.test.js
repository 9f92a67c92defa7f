// The rows of delivered replies go, whatever happens to the commits that delete them.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Changes } from '../../../src/daemon/core/changes.js';
import { Outbox } from '../../../src/daemon/wire/outbox.js';
import { listReplies } from '../../../src/store/replies.js';
import { Store } from '../../../src/store/store.js';
import { scratchFolder } from '../../support/home.js';

/** An outbox that has delivered one reply, and has yet to delete it. */
async function afterDelivery() {
  const path = join(scratchFolder(), 'store.db');
  writeFileSync(path, '');
  const store = new Store(path);
  vi.useFakeTimers();
  onTestFinished(() => {
    vi.useRealTimers();
    store.close();
  });
  const parts = { store, changes: new Changes(), log: pino({ enabled: false }), now: Date.now };
  const network = { urlsOf: (relays) => relays, pool: { publish: async () => 'sent' } };
  const outbox = new Outbox(parts, network, { get: () => ({}) }, { of: () => undefined });
  const keep = (content) => outbox.keep({ content, relays: [] });
  await outbox.send(store.commit(() => keep('delivered')));
  const contents = () => listReplies(store).map(({ reply }) => JSON.parse(reply).content);
  return { store, keep, contents };
}

test('also when the commit of the next reply fails', async () => {
  const { store, keep, contents } = await afterDelivery();
  const failing = () => {
    keep('lost');
    throw new Error('no room');
  };
  expect(() => store.commit(failing)).toThrow('no room');
  vi.runAllTimers();
  expect(contents()).toEqual([]);
});

test('also when the database takes no writes for a while', async () => {
  const { store, contents } = await afterDelivery();
  store.db.pragma('query_only = ON');
  vi.advanceTimersByTime(60_000);
  expect(contents()).toEqual(['delivered']);
  store.db.pragma('query_only = OFF');
  vi.runAllTimers();
  expect(contents()).toEqual([]);
});

test('and a reply that is still waiting stays', async () => {
  const { store, keep, contents } = await afterDelivery();
  store.commit(() => keep('waiting'));
  vi.runAllTimers();
  expect(contents()).toEqual(['waiting']);
});
