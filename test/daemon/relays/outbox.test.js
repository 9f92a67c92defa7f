import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Changes } from '../../../src/daemon/parts.js';
import { Outbox } from '../../../src/daemon/relays/outbox.js';
import { listReplies } from '../../../src/daemon/store/requests.js';
import { Store } from '../../../src/daemon/store/store.js';
import { scratchFolder } from '../../support/home.js';

/** An outbox on a real database, whose relays give a reply the fate that `publish` returns. */
function openOutbox(publish, whereabouts = { heard: [], offered: [] }) {
  const path = join(scratchFolder(), 'store.db');
  writeFileSync(path, '');
  const store = new Store(path);
  const parts = { store, changes: new Changes(), log: pino({ enabled: false }), now: Date.now };
  const network = { urlsOf: (relays) => relays, pool: { publish: async (reply) => publish(reply) } };
  const outbox = new Outbox(parts, network, { get: () => ({}) }, { of: () => whereabouts });
  onTestFinished(() => {
    outbox.close();
    store.close();
  });
  return { store, outbox };
}

test('a reply that is refused or held up goes to the relays by which copies of its request have come since', async () => {
  const whereabouts = { heard: [], offered: [] };
  const fates = { refusing: 'refused', holding: new Promise(() => {}), slower: 'sent' };
  const { outbox } = openOutbox(({ urls }) => fates[urls[0]], whereabouts);
  const sent = ['refusing', 'holding'].map((relay) => outbox.send({ content: 'reply', pairing: 1, relays: [relay] }));
  whereabouts.heard.push('slower');
  expect(await Promise.all(sent)).toEqual([true, true]);
});

describe('the row of a delivered reply goes', () => {
  async function afterDelivery() {
    vi.useFakeTimers();
    onTestFinished(() => vi.useRealTimers());
    const { store, outbox } = openOutbox(() => 'sent');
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
});
