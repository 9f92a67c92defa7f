import { expect, test } from 'vitest';
import { generateKeyPair } from '../../src/core/nostr/schnorr.js';
import { faultyRelay, message, startPool, until } from './rig.js';

/** Stores a request for each of these ages in seconds, oldest first, and gives what a new pool then hears. */
async function replayed(ages, options) {
  const relay = await faultyRelay({ replay: true, replayLimit: 25, ...options });
  const [app, { pubkey }] = [generateKeyPair(), generateKeyPair()];
  const now = Math.floor(Date.now() / 1000);
  relay.events.push(...ages.map((age, at) => message(app, pubkey, `${at}`, { created_at: now - age })));
  // However slow the machine, no page is given up on.
  const { pool, heard } = startPool([], { timings: { holdMs: 60_000, ...options?.timings } });
  pool.listen(new Map([[relay.url, [pubkey]]]));
  await until(() => heard.length > 0);
  return heard.map(({ event }) => Number(event.content));
}

const range = (from, to) => Array.from({ length: to - from }, (_, at) => from + at);

test('stored requests are fetched page by page, and heard once each, oldest first', async () => {
  expect(await replayed(range(0, 100).map((at) => 60 - Math.floor(at / 7)))).toEqual(range(0, 100));
});

test('a second that fills a page does not hide the older ones', async () => {
  const ages = [...Array(10).fill(30), ...Array(30).fill(20)];
  expect(await replayed(ages)).toEqual([...range(0, 10), ...range(15, 40)]);
});

test('no page is asked for behind a request that is too old to be served', async () => {
  expect(await replayed(range(0, 60).map((at) => 5000 - at))).toEqual(range(35, 60));
});

test.each([
  ['refuses', 'blocked: no until here'],
  ['ignores', false],
])('a relay that %s the next page holds nothing back', async (_, answer) => {
  const onReq = ([{ until }]) => (until ? answer : undefined);
  const ages = range(0, 40).map((at) => 60 - at);
  expect(await replayed(ages, { onReq, timings: answer ? {} : { holdMs: 1000 } })).toEqual(range(15, 40));
});
