import { afterEach, expect, test } from 'vitest';
import { isSignedBy, note, nowSeconds, WireApp } from '../support/app.js';
import { cleanUp } from '../support/cleanup.js';
import { PASSPHRASE, until } from '../support/home.js';
import { startRelay } from '../support/relay-home.js';
import { notifyingBunker, notifyingHome, startSealed } from './notify-rig.js';

afterEach(cleanUp);

test('a waiting request runs the command and posts for ntfy, with nothing private in either', async () => {
  const { posts, runs, notifyWith, ask } = await notifyingBunker();
  await notifyWith({ webhook_token: 'tk_secret' });
  ask('private words');
  await until(() => runs().length > 0 && posts.length > 0);
  const [{ notice, args, env }] = runs();
  const message = '1 request waits. Open `bunkerd tui`.';
  expect(notice).toEqual({ event: 'pending', title: 'bunkerd needs you', message, pending: 1, at: expect.any(Number) });
  expect(args).toEqual(['$(id); *']);
  expect(env).not.toHaveProperty('BUNKERD_PASSPHRASE_FILE');
  expect(posts).toMatchObject([
    {
      method: 'POST',
      url: '/secret-topic',
      body: message,
      headers: { title: 'bunkerd needs you', priority: 'high', authorization: 'Bearer tk_secret' },
    },
  ]);
});

test('a locked start is told once the webhook is back, with one line in the log, and no repeat to the command', async () => {
  const { home, hook, posts, runs, configure } = await notifyingHome();
  hook.answer = (response) => response.writeHead(posts.length <= 5 ? 503 : 200).end();
  await configure({ events: ['locked'] });
  await startSealed(home);
  await until(() => home.daemon.stderr.includes('the notify webhook works again') && runs().length > 0);
  expect(posts.map(({ body }) => body)).toEqual(Array(6).fill('Nothing is signed until you run `bunkerd unlock`.'));
  expect(home.daemon.stderr.match(/HTTP status 503/g)).toHaveLength(1);
  expect(runs()).toHaveLength(1);
});

test("before the first unlock, only a paired app's own new request raises a notice", async () => {
  const { home, posts, configure } = await notifyingHome();
  const relay = await startRelay();
  await configure({ events: ['pending'] }, `relays = ["${relay.url}"]`);
  await home.start();
  await until(async () => (await home.call('status')).relays.every(({ state }) => state === 'connected'));
  const app = await WireApp.paired(home, { allow: 'sign_event:1' });
  const request = (id) => ({ id, method: 'sign_event', params: [JSON.stringify(note(id))] });
  const answered = app.seal(request('answered'));
  app.publish(answered);
  await app.answerTo('answered');
  await home.stop();
  await startSealed(home);
  await until(() => relay.hears(app.signer));

  const stranger = Object.assign(new WireApp(), { signer: app.signer });
  const genuine = app.seal(request('genuine'));
  // One relay keeps their order, so the notice of the last comes after the others have been looked at.
  for (const event of [
    stranger.seal(request('stranger')),
    { ...stranger.seal(request('forged')), pubkey: app.pubkey },
    { ...app.seal(request('bad signature')), sig: answered.sig },
    answered,
    app.seal(request('old'), { createdAt: nowSeconds() - 3600 }),
    genuine,
    genuine,
  ]) {
    relay.deliver(event);
  }
  await until(() => posts.length > 0);
  expect(await home.call('status')).toMatchObject({ unread: 1 });
  await home.call('unlock', { passphrase: PASSPHRASE });
  expect(isSignedBy(JSON.parse((await app.answerTo('genuine')).result), home.pubkey)).toBe(true);
  expect(posts.map(({ body }) => body)).toEqual(['1 request waits, and bunkerd is locked. Run `bunkerd unlock`.']);
  expect(await home.call('status')).toMatchObject({ unread: 0 });
});
