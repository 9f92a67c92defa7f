import { afterEach, beforeAll, expect, test } from 'vitest';
import { parseTemplate } from '../../../src/core/v0/template.ts';
import { GivenDates } from '../../../src/daemon/requests/repeats.ts';
import { isSignedBy, nowSeconds, WireApp } from '../../support/app.js';
import { runningHome, until } from '../../support/home.js';

let home;
let app;
beforeAll(async () => {
  home = await runningHome();
  app = await WireApp.paired(home, { allow: 'sign_event:7' });
});
afterEach(async () => {
  const items = await home.call('pending.list');
  if (items.length > 0) await home.call('pending.decide', { items, effect: 'deny' });
});

const ask = (template, options) => app.send('sign_event', [JSON.stringify(template)], options);

function nextSecond() {
  const second = nowSeconds();
  return until(() => nowSeconds() > second);
}

test.each([
  [{ kind: 7 }, { content: '', tags: [] }],
  [
    { kind: 7, created_at: null, content: null, tags: null },
    { content: '', tags: [] },
  ],
  [
    { kind: 7, content: '+', tags: [['t', 'x']] },
    { content: '+', tags: [['t', 'x']] },
  ],
])('%j is filled in and signed', async (template, filled) => {
  const before = nowSeconds();
  const event = await app.sign(template);
  expect(event).toMatchObject(filled);
  expect(event.created_at).toBeGreaterThanOrEqual(before);
  expect(event.created_at).toBeLessThanOrEqual(nowSeconds());
  expect(isSignedBy(event, home.pubkey)).toBe(true);
});

test('a date of 0 is a date', async () => {
  ask({ kind: 1, created_at: 0 });
  const { request } = await home.call('pending.show', (await home.pending(1))[0]);
  expect(request.event_template).toEqual({ kind: 1, created_at: 0, content: '', tags: [] });
});

test('an undated request is one prompt when repeated, across a restart too, and is signed as reviewed', async () => {
  const template = { kind: 1, content: 'undated' };
  const first = ask(template);
  const [row] = await home.pending(1);
  const { request } = await home.call('pending.show', row);
  await home.restart();
  await app.listen();
  await nextSecond();
  const second = ask(template);
  await app.result('ping');
  expect(await home.call('pending.list')).toMatchObject([{ id: row.id, digest: row.digest }]);

  await home.call('pending.decide', { items: [row], effect: 'allow' });
  const { result } = await app.answerTo(first);
  expect(JSON.parse(result)).toMatchObject(request.event_template);
  expect((await app.answerTo(second)).result).toBe(result);
});

test('an undated message that is sent again after its answer gets the same event, and a new message does not', async () => {
  const template = { kind: 7, content: 'again' };
  const first = await app.sign(template, { id: 'twice' });
  await nextSecond();
  app.received.length = 0;
  expect((await app.sign(template, { id: 'twice' })).id).toBe(first.id);
  expect((await app.sign(template)).created_at).toBeGreaterThan(first.created_at);
});

test("a message's date is kept for five minutes, and for its own pairing", () => {
  const dates = new GivenDates();
  const dateAt = (seconds, id = 1) => dates.dateFor({ id }, { messageId: '1' }, ['{"kind":1}'], seconds * 1000);
  expect([dateAt(1000), dateAt(1200, 2), dateAt(1299), dateAt(1300)]).toEqual([1000, 1200, 1000, 1300]);
});

test('the published check of a template fills in nothing', () => {
  expect(() => parseTemplate({ kind: 1, content: '', tags: [] })).toThrow('created_at');
});
