import { expect, test } from 'vitest';
import { isSignedBy, note, nowSeconds, WireApp } from '../support/app.js';
import { runningHome } from '../support/home.js';
import { lateApp } from '../support/late-app.js';

const ask = (app, template, options) => app.send('sign_event', [JSON.stringify(template)], options);

test('an abandoned request is marked, and approving it gives the command that lets the next try through', async () => {
  const home = await runningHome();
  const app = await lateApp(home);
  app.askLate(note());
  await home.pending(1);
  await home.restart();
  await app.listen();
  const [{ id, digest, abandoned }] = await home.json('pending');
  expect(abandoned).toBe(true);
  expect(await home.ok('pending')).toMatch(/probably stopped waiting.*\n.*then try again in the app:\n.*--remember 1h/);

  const said = await home.ok('approve', id, '--digest', digest);
  expect(said).toMatch(/^Approved, but the app has probably stopped waiting/);
  await home.ok(.../ bunkerd (policy allow .*)/.exec(said)[1].split(' '));
  expect(isSignedBy(await app.sign(note('again')), home.pubkey)).toBe(true);
});

test('no rule is suggested where a guard would still ask, and a repeat shows that the app waits again', async () => {
  const home = await runningHome();
  const app = await lateApp(home);
  const template = note('', { kind: 62 });
  app.askLate(template);
  await home.pending(1);
  const review = await home.ok('pending');
  expect(review).toContain('approve the new request at once');
  expect(review).not.toContain('--remember');

  const before = Date.now();
  ask(app, template, { createdAt: nowSeconds() + 1 });
  await app.result('ping');
  expect((await home.pending(1))[0].askedAt).toBeGreaterThanOrEqual(before);
});

test('a slow clock does not make a request look abandoned', async () => {
  const home = await runningHome();
  const app = await WireApp.paired(home);
  const before = Date.now();
  ask(app, note(), { createdAt: nowSeconds() - 400 });
  expect((await home.pending(1))[0].askedAt).toBeGreaterThanOrEqual(before);
});

test('`pending` says what expired, with the daemon stopped too, until the owner next decides', async () => {
  const home = await runningHome({ config: '[approvals]\ntimeout = "1s"' });
  const app = await WireApp.paired(home, { name: 'Quill by the owner' });
  const asked = ['1', '2', '3', '4'].map((content) => ask(app, note(content)));
  for (const id of asked) expect((await app.answerTo(id)).error).toContain('expired');
  await app.result('ping');
  const { stderr } = await home.run('pending');
  expect(stderr).toMatch(/4 requests expired with no answer, the last .* ago\.\n.*Quill.*signing notes/);
  expect(await home.json('pending')).toEqual([]);

  await home.stop();
  expect((await home.json('pending', '--expired')).requests).toHaveLength(4);
  await home.configure();
  await home.start();
  await app.listen();
  ask(app, note('seen'));
  await home.ok('deny', (await home.pending(1))[0].id);
  expect((await home.run('pending')).stderr).toBe('No request is pending.\n');
});

test('an id may be cut short, a digest may not, and rules are numbered with commas', async () => {
  const home = await runningHome();
  const app = await WireApp.paired(home, { allow: 'sign_event:6,sign_event:7,sign_event:16' });
  for (const content of ['one', 'two', 'three']) ask(app, note(content));
  const [one, two] = await home.pending(3);
  const start = ({ id }) => id.slice(0, 20).toLowerCase();
  const refusal = (words) => ({ code: 2, stderr: expect.stringContaining(words) });

  expect(await home.run('deny', '0')).toMatchObject(refusal("3 requests' ids start that way"));
  expect((await home.run('deny', '')).code).toBe(1);
  expect(await home.run('approve', one.id, '--digest', one.digest.slice(0, 8))).toMatchObject(refusal('in full'));
  expect((await home.json('pending', start(one))).id).toBe(one.id);
  expect((await home.json('approve', start(one), '--digest', one.digest)).decided).toEqual([one.id]);
  expect((await home.json('deny', start(two))).decided).toEqual([two.id]);
  expect(await home.ok('policy', 'allow', app.pubkey, 'sign_event:1')).toContain(
    'settled 1 waiting request: 1 allowed',
  );

  expect(await home.run('policy', 'remove', app.pubkey, '1,002')).toMatchObject(refusal('no comma'));
  const { removed } = await home.json('policy', 'remove', app.pubkey, '1,2,', '#4');
  expect(removed.map(({ id }) => id)).toEqual([1, 2, 4]);
  expect(await home.run('key', 'limits', 'main', '--kinds', '1,30,023')).toMatchObject(refusal('mean kind 30023?'));
});
