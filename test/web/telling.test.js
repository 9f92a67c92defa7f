import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { afterEach, beforeAll, expect, test } from 'vitest';
import { isSignedBy, note, WireApp } from '../support/app.js';
import { Home, onCleanup, until } from '../support/home.js';
import { denyAll } from '../tui/tui.js';
import { decision, homeWithPage, Visitor } from './visitor.js';

let home;
const notices = [];
beforeAll(async () => {
  const webhook = createServer(async (request, response) => {
    const { click, 'signature-input': input } = request.headers;
    notices.push({ click, signed: input.includes('"click"'), body: await text(request) });
    response.end();
  });
  await once(webhook.listen(0, '127.0.0.1'), 'listening');
  onCleanup(() => webhook.close());
  const config = `[notify]\nwebhook = "http://127.0.0.1:${webhook.address().port}/"\ninterval = "1s"`;
  home = await homeWithPage({ config });
});
afterEach(() => denyAll(home));

const answersTo = (app, id) => app.received.flatMap(({ message }) => (message.id === id ? message : []));

test('the notice links straight to the request, and an ordinary app gets only its result', async () => {
  const app = await WireApp.paired(home);
  const id = app.send('sign_event', [JSON.stringify(note())]);
  const rows = await home.pending();
  const url = `${home.page}/request/${rows[0].id}`;
  expect(await until(() => notices[0])).toEqual({ click: url, signed: true, body: `1 request waits. Open ${url}` });
  await home.call('pending.decide', decision('allow', rows));
  await app.answerTo(id);
  expect(answersTo(app, id)).toEqual([{ id, result: expect.stringContaining('"sig"') }]);
});

test('a chosen app gets the link once for each call that waits, also across a restart, and then the result', async () => {
  const app = await WireApp.paired(home, { name: 'Quill', allow: 'sign_event:7' });
  expect(await home.ok('client', 'auth-url', 'Quill', 'on')).toContain('gets a link when a request must wait');
  expect((await app.sign(note('+', { kind: 7 }))).kind).toBe(7);

  const params = [JSON.stringify(note('slow'))];
  const first = app.send('sign_event', params);
  const rows = await home.pending();
  const link = { result: 'auth_url', error: `${home.page}/request/${rows[0].id}` };
  expect(await app.answerTo(first)).toEqual({ id: first, ...link });
  const repeat = app.send('sign_event', params);
  expect(await app.answerTo(repeat)).toEqual({ id: repeat, ...link });

  // Each of these has the request judged again.
  await home.call('policy.change', {
    client: 'Quill',
    change: { type: 'add', effect: 'allow', perms: 'sign_event:6' },
  });
  await app.result('ping');
  await home.restart();
  await app.listen();
  await home.call('pending.decide', decision('allow', await home.pending()));
  for (const id of [first, repeat]) {
    await until(() => answersTo(app, id).some(({ result }) => result.includes('"sig"')));
    expect(answersTo(app, id).filter(({ result }) => result === 'auth_url')).toHaveLength(1);
  }

  await home.ok('client', 'auth-url', 'Quill', 'off');
  const later = app.send('sign_event', [JSON.stringify(note('later'))]);
  await home.call('pending.decide', decision('deny', await home.pending()));
  expect(await app.answerTo(later)).toMatchObject({ error: 'denied by the owner' });
});

test('a job that holds a token says the link, and gets its event once a passkey has approved', async () => {
  const { uri } = await home.json('token', 'new', 'ci');
  const phone = await Visitor.enrolled(home, 'phone');
  await phone.widen('client.authUrl', { client: 'ci', on: true });
  const job = new Home().spawn(['sign'], { env: { BUNKERD_URI: uri }, input: '{"kind": 1, "content": "released"}' });
  const rows = await home.pending();
  await until(() => job.stderr.includes(`${home.page}/request/${rows[0].id}`));
  await phone.widen('pending.decide', decision('allow', rows, { remember: 60_000 }));
  expect(await job.exited).toBe(0);
  expect(isSignedBy(JSON.parse(job.stdout), home.pubkey)).toBe(true);
  expect(await home.json('log', 'verify')).toMatchObject({ ok: true, assertions: 3 });
});
