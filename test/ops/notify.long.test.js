import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test } from 'vitest';
import { attached, lacksSerial } from '../signers/rig.js';
import { isSignedBy, note } from '../support/app.js';
import { cleanUp } from '../support/cleanup.js';
import { FaultyRelay } from '../support/faulty-relay.js';
import { onCleanup, PASSPHRASE, scratchFolder, until } from '../support/home.js';
import { startSocksProxy } from '../support/socks-proxy.js';
import { notifyingBunker, notifyingHome, startSealed } from './notify-rig.js';

afterEach(cleanUp);

test('details name the app and the kind, and still no content', async () => {
  const { home, posts, runs, notifyWith, ask } = await notifyingBunker();
  await notifyWith({ details: true });
  ask('private words');
  await until(() => runs().length > 0 && posts.length > 0);
  const [{ id }] = await home.pending(1);
  const client = expect.stringContaining('Inbox');
  expect(runs()[0].notice.requests).toEqual([{ id, client, method: 'sign_event', kind: 7 }]);
  expect(posts[0].body).toMatch(/Inbox.*: sign_event, kind 7$/);
  expect(JSON.stringify([runs(), posts])).not.toContain('private words');
});

test('a burst within the interval becomes one notice', async () => {
  const { home, posts, notifyWith, ask } = await notifyingBunker();
  await notifyWith({ interval: '1h' });
  ask('first');
  await until(() => posts.length > 0);
  for (let count = 1; count < 40; count++) ask(`burst ${count}`);
  await home.pending(40);
  expect(posts).toHaveLength(1);
  // A shorter interval stands in for the passing of the hour.
  await notifyWith({});
  await until(() => posts.length > 1);
  await home.call('lock');
  await until(() => posts.length > 2);
  expect(posts.map(({ body }) => body.split('.')[0])).toEqual([
    '1 request waits',
    '40 requests wait',
    expect.stringContaining('unlock'),
  ]);
});

test('it tells each time that all relays are down, and only of the events that were chosen', async () => {
  const { home, posts, notifyWith, ask } = await notifyingBunker();
  const relay = await FaultyRelay.start();
  onCleanup(() => relay.close());
  const relays = `relays = ["${relay.url}"]`;
  const up = () => until(async () => (await home.call('status')).relays.every(({ state }) => state === 'connected'));
  await notifyWith({ events: [] }, relays);
  await up();
  await notifyWith({ events: ['relays_down'] }, relays);
  ask('not chosen');
  await home.pending(1);
  for (const count of [1, 2]) {
    await relay.close();
    await until(() => posts.length >= count);
    await relay.listen();
    await up();
  }
  expect(posts.map(({ headers }) => headers.tags)).toEqual(['relays_down', 'relays_down']);
});

test('the webhook goes through the proxy, which resolves its name, and never around it', async () => {
  const { home, hook, posts, notifyWith, ask } = await notifyingBunker();
  const proxy = await startSocksProxy();
  await notifyWith({ webhook: hook.url.replace('127.0.0.1', 'ntfy.invalid') }, `proxy = "${proxy.url}"`);
  ask('by proxy');
  await until(() => posts.length > 0);
  expect(JSON.stringify(proxy.asked)).toContain('ntfy.invalid');

  await proxy.close();
  const before = posts.length;
  await notifyWith({}, `proxy = "${proxy.url}"`);
  ask('no proxy');
  await until(() => home.daemon.stderr.includes('could not be reached through the proxy'));
  expect(posts).toHaveLength(before);
});

test.skipIf(lacksSerial('device notification'))('a device that waits for its button counts as waiting', async () => {
  const { home, posts, notifyWith } = await notifyingBunker();
  await notifyWith({});
  const { device, app: deviceApp } = await attached(home, 'nsealr-serial', { manual: true });
  const refused = deviceApp.signEvent(note()).catch(() => {});
  await until(() => posts.length > 0);
  expect(await home.pending(1)).toMatchObject([{ state: 'signing' }]);
  await device.close();
  await refused;
});

test('a notifier that fails is logged without its secrets, and harms nothing', async () => {
  const { home, hook, posts, notifyWith, ask } = await notifyingBunker();
  hook.answer = (response) => response.writeHead(307, { Location: '/elsewhere' }).end();
  await notifyWith({ command: [join(home.scratch, 'missing'), 'tk_secret'] });
  ask('fails');
  await until(() => /was not found/.test(home.daemon.stderr) && /HTTP status 307/.test(home.daemon.stderr));
  expect(home.daemon.stderr).not.toMatch(/secret-topic|tk_secret/);
  expect(posts.map(({ url }) => url)).not.toContain('/elsewhere');
  const { checks } = JSON.parse((await home.run('doctor', '--notify', '--json')).stdout);
  expect(checks.filter(({ check }) => check === 'notify')).toMatchObject([{ state: 'fail' }, { state: 'fail' }]);
});

test('a notifier that hangs holds up neither signing nor a stop, and ends with the daemon', async () => {
  const { home, app, hook, posts, notifyWith, ask } = await notifyingBunker();
  hook.answer = () => {};
  const file = join(home.scratch, 'pid');
  const hang = 'fs.writeFileSync(process.argv[1], String(process.pid)); setInterval(() => {}, 1000)';
  await notifyWith({ command: [process.execPath, '-e', hang, file] });
  ask('hangs');
  const pid = await until(() => posts.length > 0 && existsSync(file) && Number(readFileSync(file)));
  expect(isSignedBy(await app.sign(note()), home.pubkey)).toBe(true);
  expect(await home.stop()).toBe(0);
  await expect.poll(() => existsSync(`/proc/${pid}/cwd`)).toBe(false);
});

test('a command that fails is run again until it works', async () => {
  const { home, notifyWith } = await notifyingBunker();
  const file = join(home.scratch, 'tries');
  const third = 'fs.appendFileSync(process.argv[1], "x"); process.exit(fs.statSync(process.argv[1]).size < 3 ? 1 : 0)';
  await notifyWith({ command: [process.execPath, '-e', third, file] });
  await home.call('lock');
  await until(() => home.daemon.stderr.includes('the notify command works again'));
  expect(readFileSync(file, 'utf8')).toBe('xxx');
});

test('a request that a rule allows, and that waits only for the lock, says so', async () => {
  const { home, app, posts, notifyWith } = await notifyingBunker();
  await notifyWith({ events: ['pending'] });
  await home.call('lock');
  app.send('sign_event', [JSON.stringify(note())]);
  await until(() => posts.length > 0);
  expect(posts[0].body).toBe('1 request waits, and bunkerd is locked. Run `bunkerd unlock`.');
});

test.each([
  [undefined, 'the systemd credential is missing'],
  ['', 'the systemd credential is missing or cannot be decrypted'],
  ['an earlier passphrase', "the systemd credential holds a passphrase that is not the vault's"],
])('with the credential %j it starts locked, says why, and can be unlocked', async (credential, cause) => {
  const { home, posts, configure } = await notifyingHome();
  const folder = scratchFolder();
  if (credential !== undefined) writeFileSync(join(folder, 'passphrase'), credential);
  await configure({ events: ['locked'] });
  await startSealed(home, { CREDENTIALS_DIRECTORY: folder });
  await until(() => posts.length > 0 && home.daemon.stderr.includes(`could not unlock: ${cause}.`));
  expect(posts[0].body).toContain(`It could not unlock itself: ${cause}.`);
  expect(await home.ok('status')).toContain(`Not ready: the vault is locked, as ${cause}: run`);

  await home.call('unlock', { passphrase: PASSPHRASE });
  expect(await home.call('status')).toMatchObject({ ready: true });
  const finding = (await home.call('doctor')).find(({ subject }) => subject === 'auto-unlock');
  expect(finding).toMatchObject({ state: 'fail', detail: cause, fix: expect.stringContaining('credential') });
  expect(home.daemon.stderr).not.toContain('an earlier passphrase');
});
