import { beforeAll, expect, test } from 'vitest';
import { people } from '../policy/fixtures.js';
import { note, WireApp } from '../support/app.js';
import { runningHome } from '../support/home.js';

let home;
beforeAll(async () => {
  home = await runningHome();
});

const policy = (...args) => home.ok('policy', ...args);
const rulesOf = async (app) => (await home.call('policy.show', { client: app.pubkey })).rules;
const linesOf = async (app) => (await rulesOf(app)).map((rule) => rule.line);

test('presets are listed in plain words', async () => {
  expect(await policy('presets')).toMatch(
    /^manual .*\nsocial +Notes, replies.*\nmessaging .*NIP-17.*\nbot .*60 an hour/,
  );
});

test('a rule applies at once, to what waits too, and each change is recorded', async () => {
  const app = await WireApp.paired(home);
  const signing = app.sign(note());
  await home.pending(1);
  expect(await policy('allow', app.pubkey, 'sign_event:1', '--uses', '5')).toContain('Allow signing notes (kind 1)');
  await signing;
  expect(await policy('show', app.pubkey)).toContain('4 of 5 uses left');

  const [deny] = (await home.json('policy', 'deny', app.pubkey, 'sign_event:0-9')).added;
  await expect(app.sign(note('again'))).rejects.toThrow(`rule ${deny.id} denies`);
  await policy('remove', app.pubkey, `${deny.id}`);
  await app.sign(note('once more'));

  const { records } = await home.call('log.search', { client: app.pubkey, changes: true, search: 'rule.' });
  expect(records.map(({ action }) => action)).toEqual(['rule.add', 'rule.add', 'rule.remove']);
});

test('explain names the deciding rule, and runs the guards on a whole event', async () => {
  const app = await WireApp.paired(home, { allow: 'sign_event:3,sign_event:22242' });
  const [ask] = (await home.json('policy', 'ask', app.pubkey, 'sign_event:22242', '--host', 'spy.example')).added;
  const explain = (...args) => policy('explain', app.pubkey, ...args);
  expect(await explain('sign_event:22242', '--host', 'wss://spy.example')).toMatch(`ask: rule ${ask.id} asks`);
  expect(await explain('sign_event:22242', '--host', 'fine.example')).toMatch(/^allow: rule/);
  await app.sign(note('', { kind: 3, tags: people(9) }));
  const input = JSON.stringify({ kind: 3, tags: people(1) });
  expect(await explain('--event', '-', { input })).toMatch(
    /^ask: the lists guard.*\n! This follow list drops 8 of the 9/,
  );
  expect((await home.run('policy', 'explain', app.pubkey, 'sign_event')).code).toBe(2);
});

test('a dry run replays history by kind, peer, host and rate, and changes nothing', async () => {
  const app = await WireApp.paired(home, { preset: 'messaging' });
  for (const text of ['a', 'b', 'c']) await app.sign(note(text));
  for (const host of ['a', 'b']) await app.sign(note('', { kind: 22242, tags: [['relay', `wss://${host}.example`]] }));
  for (const peer of [home.pubkey, app.pubkey]) await app.result('nip44_encrypt', [peer, 'hi']);
  const before = await linesOf(app);

  const input = 'allow sign_event:1 rate=1/1h\nallow sign_event:22242 host=a.example\nallow nip44_encrypt peer=self';
  const run = JSON.parse(await policy('import', app.pubkey, '-', '--dry-run', '--json', { input }));
  expect(run).toMatchObject({
    replayed: 7,
    differences: [
      { count: 2, before: 'allow', after: 'deny', request: 'signing notes (kind 1)' },
      { count: 1, before: 'allow', after: 'ask', request: 'signing relay logins (kind 22242) at b.example' },
      { count: 1, before: 'allow', after: 'ask', request: 'encrypting to anyone (NIP-44)' },
    ],
  });
  expect(await policy('apply', app.pubkey, 'manual', '--dry-run')).toContain('Of 7 past requests, 7 would be decided');
  expect(await linesOf(app)).toEqual(before);
});

test('a policy goes from one app to another through a file saved on Windows', async () => {
  const [from, to] = [await WireApp.paired(home, { preset: 'social' }), await WireApp.paired(home, { preset: 'bot' })];
  await policy('guard', from.pubkey, 'date', 'off');
  const text = await policy('export', from.pubkey);
  await policy(
    'import',
    to.pubkey,
    home.file('app.policy', Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le')),
  );
  expect(await policy('export', to.pubkey)).toBe(text);
  expect(text).toContain('guard date off');
});

test('a change with one wrong part changes nothing', async () => {
  const app = await WireApp.paired(home, { allow: 'sign_event:1' });
  const [{ id }] = await rulesOf(app);
  const failures = await Promise.all([
    home.run('policy', 'import', app.pubkey, '-', { input: 'allow sign_event\ndeny sign_evnt:5' }),
    home.run('policy', 'remove', app.pubkey, `${id}`, '1'),
    home.run('policy', 'allow', app.pubkey, 'sign_event:7,nip44_decrypt', '--peer', 'self'),
    home.run('policy', 'deny', app.pubkey, 'sign_event:1', '7'),
  ]);
  expect(failures).toMatchObject([
    { code: 1, stderr: expect.stringContaining('Line 2') },
    { code: 1, stderr: expect.stringContaining('no rule 1.') },
    { code: 2, stderr: expect.stringContaining('sign_event has none') },
    { code: 2, stderr: expect.stringContaining('too many arguments') },
  ]);
  expect(await linesOf(app)).toEqual(['allow sign_event:1']);
});

test('rules can be changed with the daemon stopped', async () => {
  const app = await WireApp.paired(home);
  await home.stop();
  await policy('apply', app.pubkey, 'bot');
  await home.start();
  await app.listen();
  expect((await app.sign(note())).pubkey).toBe(home.pubkey);
});
