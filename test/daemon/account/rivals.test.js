// Several versions of one list, under way at once.
import { afterEach, beforeAll, expect, it } from 'vitest';
import { people } from '../../policy/fixtures.js';
import { AccountRelay, importedPerson } from '../../support/account-relay.js';
import { note, nowSeconds, WireApp } from '../../support/app.js';
import { runningHome } from '../../support/home.js';
import { denyAll } from '../../tui/tui.js';

let home;
beforeAll(async () => {
  home = await runningHome();
});
afterEach(() => denyAll(home));

const WIPE = { summary: 'Follow list: removes 294 of 300', state: 'asking' };

const send = (app, count, later = 0) => {
  const date = nowSeconds() + later;
  const list = note('', { kind: 3, tags: people(count, 1), created_at: date });
  return app.send('sign_event', [JSON.stringify(list)], { createdAt: date });
};

async function sync(me, list) {
  await home.call('key.sync', { name: me.name, relays: [(await AccountRelay.start([list])).url] });
}

/** An app of an account that follows 5. */
async function appWith(terms) {
  const me = await importedPerson(home);
  await sync(me, me.follows(5));
  return WireApp.paired(home, { key: me.name, ...terms });
}

it('judges a list against one that a rule has allowed just before it', async () => {
  const app = await appWith({ allow: 'sign_event:3' });
  const [big] = [send(app, 300), send(app, 6, 2)];
  expect(await app.answerTo(big)).not.toHaveProperty('error');
  expect(await home.pending(1)).toMatchObject([WIPE]);
});

it('judges a list against the one whose approval made the rule for it', async () => {
  const app = await appWith();
  send(app, 300);
  send(app, 6, 2);
  const [big] = await home.pending(2);
  await home.call('pending.decide', { effect: 'allow', items: [big], remember: 'always' });
  expect(await home.pending(1)).toMatchObject([WIPE]);
});

it('signs only the first of two that are approved together, and says how the other has changed', async () => {
  const app = await appWith();
  send(app, 300);
  send(app, 6, 2);
  const { failed } = await home.call('pending.decide', { effect: 'allow', items: await home.pending(2) });
  expect(failed).toMatchObject([{ error: expect.stringMatching(/adds 1 to 5.*removes 294 of 300/) }]);
  expect(await home.pending(1)).toMatchObject([WIPE]);
});

it('holds the retry of a held list, though a stale copy has calmed the guard', async () => {
  const me = await importedPerson(home);
  const app = await WireApp.paired(home, { key: me.name, preset: 'social' });
  const first = send(app, 6);
  await home.pending(1);
  await sync(me, me.follows(5, 9000));
  send(app, 6, 20);
  expect((await app.answerTo(first)).error).toContain('sent this again');
  expect(await home.pending(1)).toMatchObject([{ summary: 'Follow list: adds 1 to 5', state: 'asking' }]);
});
