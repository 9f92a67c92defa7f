import { afterEach, beforeAll, expect, onTestFailed, test } from 'vitest';
import { SIGNING_SPEC } from '../../../src/core/v0/request.ts';
import { retried } from '../../../src/daemon/requests/repeats.ts';
import { note, nowSeconds, WireApp } from '../../support/app.js';
import { PASSPHRASE, runningHome } from '../../support/home.js';

const ticket = ([dated, sent, allowed]) => ({
  request: { spec: SIGNING_SPEC, event_template: { created_at: dated } },
  addresses: [{ createdAt: sent }],
  state: allowed ? { name: 'signing', ruling: { decision: 'allow' } } : { name: 'asking' },
});

// Each request is its event's date, the time that it was sent, and whether it is with the signer. The last arrives.
test.each([
  ['a retry after 30 s', ['0 0', '30 30'], [0]],
  ['a retry after an hour', ['0 0', '3600 3600'], [0]],
  ['a retry that was queued with the first', ['0 40', '40 40'], [0]],
  ['a first try that a relay delivers late', ['30 30', '0 0'], [1]],
  ['a retry of what is with the signer', ['0 0 1', '30 30'], []],
  ['two at once, either side of a second', ['0 0', '1 1'], []],
  ['a batch that is dated in order', ['0 0', '1 0', '2 0', '3 0'], []],
  ['posts that are scheduled a day apart', ['86400 0', '172800 20'], []],
])('%s', (_, requests, replaced) => {
  const tickets = requests.map((text) => ticket(text.split(' ').map(Number)));
  expect(retried(tickets.at(-1), tickets.slice(0, -1)).map((it) => tickets.indexOf(it))).toEqual(replaced);
});

let home;
beforeAll(async () => {
  home = await runningHome({ config: '[approvals]\nmax_per_client = 3' });
});
afterEach(async () => {
  const items = await home.call('pending.list');
  if (items.length > 0) await home.call('pending.decide', { items, effect: 'deny' });
});

const ask = (app, at, content = 'gm', kind = 1) =>
  app.send('sign_event', [JSON.stringify(note(content, { kind, created_at: at }))], { createdAt: at });
const approve = (item) => home.call('pending.decide', { items: [item], effect: 'allow' });

test("a retry takes the older one's place, even in a full queue, and the older one's digest signs nothing", async () => {
  const app = await WireApp.paired(home);
  const now = nowSeconds();
  const first = ask(app, now - 30);
  for (const content of ['one', 'two']) ask(app, now, content);
  const [older] = await home.pending(3);
  const retry = ask(app, now);
  expect((await app.answerTo(first)).error).toContain('took its place');
  const newer = (await home.pending(3))[2];
  const { record } = await home.call('log.show', { id: older.id });
  expect(record).toMatchObject({ decision: 'deny', by: 'protocol', digest: older.digest, eventId: null });

  await expect(approve(older)).rejects.toThrow('that request took its place');
  await expect(approve({ id: newer.id, digest: older.digest })).rejects.toThrow('not the digest');
  await approve(newer);
  expect(JSON.parse((await app.answerTo(retry)).result)).toMatchObject({ content: 'gm', created_at: now });
});

test("another app's request, or one made at the same moment, takes no place", async () => {
  const [app, other] = [await WireApp.paired(home), await WireApp.paired(home)];
  const now = nowSeconds();
  const asked = [now - 31, now - 30].map((at) => [app, ask(app, at)]);
  asked.push([other, ask(other, now)]);
  for (const row of await home.pending(3)) await approve(row);
  for (const [asker, id] of asked) expect(await asker.answerTo(id)).not.toHaveProperty('error');
});

test('of two tries that a rule allows behind the lock, one is signed', async () => {
  const app = await WireApp.paired(home, { allow: 'sign_event:1' });
  await home.call('lock');
  onTestFailed(() => home.call('unlock', { passphrase: PASSPHRASE }));
  const now = nowSeconds();
  const [first, retry] = [ask(app, now - 30), ask(app, now)];
  expect((await app.answerTo(first)).error).toContain('took its place');
  await home.call('unlock', { passphrase: PASSPHRASE });
  expect(JSON.parse((await app.answerTo(retry)).result).created_at).toBe(now);
});

test('a change of rules counts what it settles, and not what still asks', async () => {
  const app = await WireApp.paired(home);
  const change = async (effect, perms, options) =>
    (await home.call('policy.change', { client: app.pubkey, change: { type: 'add', effect, perms, options } })).settled;
  for (const content of ['one', 'two']) ask(app, nowSeconds(), content);
  ask(app, nowSeconds(), '+', 7);
  await home.pending(3);
  expect(await change('allow', 'sign_event:6')).toMatchObject({ allowed: 0, denied: 0 });
  expect(await change('allow', 'sign_event:1', { uses: '1' })).toMatchObject({ allowed: 1, denied: 0 });
  expect(await change('deny', 'sign_event:7')).toMatchObject({ allowed: 0, denied: 1 });
  const items = await home.pending(1);
  ask(app, nowSeconds(), 'three');
  await home.pending(2);
  const { settled } = await home.call('pending.decide', { items, effect: 'deny', remember: 'always' });
  expect(settled).toMatchObject({ allowed: 0, denied: 1 });
});
