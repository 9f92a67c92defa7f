import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { finalizeEvent } from 'nostr-tools/pure';
import { beforeAll, describe, expect, test } from 'vitest';
import { people } from '../../policy/fixtures.js';
import { AccountRelay } from '../../support/account-relay.js';
import { note, nowSeconds, WireApp } from '../../support/app.js';
import { DAYS, Owner, WIPES } from '../../support/finished-apps.js';
import { ROOT, runningHome, until } from '../../support/home.js';

let home;
let owners = 0;
beforeAll(async () => {
  home = await runningHome();
});

/** An imported account with a past, and an app that is paired with it. */
async function arrive(preset, { synced = true, allow } = {}) {
  const [owner, key] = [new Owner(), `owner${++owners}`];
  await home.call('key.import', { name: key, secret: Buffer.from(owner.secretKey).toString('hex') });
  if (synced) {
    const past = [
      { kind: 0, content: '{"name":"Ada","about":"here for years"}' },
      { kind: 3, tags: people(owner.follows) },
      { kind: 10000, tags: people(owner.mutes) },
    ].map((fields) => finalizeEvent(note('', { created_at: nowSeconds() - 86_400, ...fields }), owner.secretKey));
    await home.call('key.sync', { name: key, relays: [(await AccountRelay.start(past)).url] });
  }
  return { owner, app: await WireApp.paired(home, { key, preset, allow }) };
}

/** Sends each request in turn, gives `effect` to each prompt, and returns the prompts. */
async function promptsOf(app, requests, effect = 'allow') {
  const prompts = [];
  for (const [method, params] of requests) {
    const id = app.send(method, params);
    const waiting = async () => (await home.call('pending.list')).find(({ client }) => client === app.pubkey);
    const first = await until(async () => app.received.find(({ message }) => message.id === id) ?? (await waiting()));
    if (first.digest) {
      prompts.push(first);
      await home.call('pending.decide', { items: [first], effect });
    }
    expect((await app.answerTo(id)).error).toBe(first.digest && effect === 'deny' ? 'denied by the owner' : undefined);
  }
  return prompts;
}

/** The table in the manual, as `[preset, app, prompts]`. */
function documented() {
  const [section] = /### Prompts in an ordinary day[^#]*/.exec(readFileSync(join(ROOT, 'docs/policies.md'), 'utf8'));
  const cells = (row) =>
    row
      .split('|')
      .slice(1, -1)
      .map((cell) => cell.trim().replaceAll('`', ''));
  const [[, ...apps], , ...rows] = /(?:^\|.*\n)+/m.exec(section)[0].trim().split('\n').map(cells);
  return rows.flatMap(([preset, ...counts]) => apps.map((app, at) => [preset, app, Number(counts[at])]));
}

describe.concurrent('an ordinary day', () => {
  test('is in the manual for every app and preset', () => expect(documented()).toHaveLength(12));

  test.each(documented())('under %s, %s raises %i prompts', async (preset, name, prompts) => {
    const { owner, app } = await arrive(preset);
    expect(await promptsOf(app, DAYS[name](owner))).toHaveLength(prompts);
  });

  test('under social, only messages ask', async () => {
    const { owner, app } = await arrive('social');
    expect(await promptsOf(app, owner.browsing())).toEqual([]);
    expect(await promptsOf(app, owner.messaging())).toHaveLength(owner.messaging().length);
  });

  test('with no sync, a full follow list and mute list do not ask', async () => {
    const { owner, app } = await arrive('messaging', { synced: false });
    expect(await promptsOf(app, DAYS.Coracle(owner))).toEqual([]);
  });

  test.each([
    ['Jumble', [10063, 10044]],
    ['noStrudel', [27235]],
  ])('under messaging, %s asks only about the sensitive kinds %j', async (name, kinds) => {
    const { owner, app } = await arrive('messaging');
    expect((await promptsOf(app, DAYS[name](owner))).map(({ kind }) => kind)).toEqual(kinds);
  });
});

describe.concurrent.each([
  ['synced', true, /drops (about )?(294 of the 300|19 of the 20|2 of the 2)/],
  ['never synced', false, /bunkerd key sync/],
])('on the first day of an account that is %s', (_, synced, warning) => {
  test.each(Object.keys(WIPES))('%s asks', async (wipe) => {
    const { owner, app } = await arrive('social', { synced, allow: 'sign_event:0' });
    const prompts = await promptsOf(app, [WIPES[wipe](owner)], 'deny');
    expect(prompts).toMatchObject([{ warnings: [expect.stringMatching(warning)] }]);
  });
});
