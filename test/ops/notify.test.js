import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { attached, lacksSerial } from '../signers/rig.js';
import { isSignedBy, note, WireApp } from '../support/app.js';
import { FaultyRelay } from '../support/faulty-relay.js';
import { onCleanup, PASSPHRASE, runningHome, until } from '../support/home.js';
import { startSocksProxy } from '../support/socks-proxy.js';

const RECORD = `const { env, argv } = process;
  fs.appendFileSync(argv[1], JSON.stringify({ notice: JSON.parse(fs.readFileSync(0)), args: argv.slice(2), env }) + '\\n')`;

let home, app, webhook;
let posts = [];
let answer = (response) => response.end();
let round = 0;

beforeAll(async () => {
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray()).toString();
    posts.push({ method: request.method, url: request.url, headers: request.headers, body });
    answer(response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onCleanup(() => server.close().closeAllConnections());
  webhook = `http://127.0.0.1:${server.address().port}/secret-topic`;
  home = await runningHome();
  app = await WireApp.paired(home, { allow: 'sign_event:1', name: 'Inbox' });
});

/** Applies these settings to a bunker with nothing pending. Returns a reader of what the recording command got. */
async function notifyWith(settings, top = '') {
  const file = join(home.scratch, `notices-${++round}`);
  const all = { command: [process.execPath, '-e', RECORD, file, '$(id); *'], webhook, interval: '1ms', ...settings };
  const lines = Object.entries(all).map(([key, value]) => `${key} = ${JSON.stringify(value)}`);
  const items = await home.call('pending.list');
  if (items.length > 0) await home.call('pending.decide', { items: items.map(({ id }) => ({ id })), effect: 'deny' });
  await home.configure(`${top}\n[notify]\n${lines.join('\n')}`);
  await home.call('reload');
  posts = [];
  return () => (existsSync(file) ? readFileSync(file, 'utf8').split('\n').slice(0, -1).map(JSON.parse) : []);
}

const send = (content) => app.send('sign_event', [JSON.stringify(note(content, { kind: 7 }))]);

/** Resolves once the request waits, so that it cannot turn up in the next test. */
async function ask(content) {
  send(content);
  await home.pending(1);
}

test('a waiting request runs the command and posts for ntfy, with nothing private in either', async () => {
  const runs = await notifyWith({ webhook_token: 'tk_secret' });
  await ask('private words');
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

test('details name the app and the kind, and still no content', async () => {
  const runs = await notifyWith({ details: true });
  await ask('private words');
  await until(() => runs().length > 0 && posts.length > 0);
  const [{ id }] = await home.pending(1);
  const client = expect.stringContaining('Inbox');
  expect(runs()[0].notice.requests).toEqual([{ id, client, method: 'sign_event', kind: 7 }]);
  expect(posts[0].body).toMatch(/Inbox.*: sign_event, kind 7$/);
  expect(JSON.stringify([runs(), posts])).not.toContain('private words');
});

test('a burst within the interval becomes one notice', async () => {
  await notifyWith({ interval: '1h' });
  for (let count = 0; count < 40; count++) send(`burst ${count}`);
  await home.pending(40);
  expect(posts).toEqual([]);
  // A shorter interval stands in for the passing of the hour.
  await home.configure(`[notify]\nwebhook = "${webhook}"\ninterval = "1ms"`);
  await home.call('reload');
  await until(() => posts.length > 0);
  await home.call('lock');
  await until(() => posts.length > 1);
  expect(posts.map(({ body }) => body.split('.')[0])).toEqual(['40 requests wait', expect.stringContaining('unlock')]);
  await home.call('unlock', { passphrase: PASSPHRASE });
});

test('it tells each time that all relays are down, and only of the events that were chosen', async () => {
  const relay = await FaultyRelay.start();
  onCleanup(() => relay.close());
  const relays = `relays = ["${relay.url}"]`;
  const up = () => until(async () => (await home.call('status')).relays.every(({ state }) => state === 'connected'));
  await notifyWith({ events: [] }, relays);
  await up();
  await notifyWith({ events: ['relays_down'] }, relays);
  await ask('not chosen');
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
  const proxy = await startSocksProxy();
  await notifyWith({ webhook: webhook.replace('127.0.0.1', 'ntfy.invalid') }, `proxy = "${proxy.url}"`);
  await ask('by proxy');
  await until(() => posts.length > 0);
  expect(JSON.stringify(proxy.asked)).toContain('ntfy.invalid');

  await proxy.close();
  await notifyWith({}, `proxy = "${proxy.url}"`);
  await ask('no proxy');
  await until(() => home.daemon.stderr.includes('could not be reached through the proxy'));
  expect(posts).toEqual([]);
});

test.skipIf(lacksSerial('device notification'))('a device that waits for its button counts as waiting', async () => {
  await notifyWith({});
  const { device, app: deviceApp } = await attached(home, 'nsealr-serial', { manual: true });
  const refused = deviceApp.signEvent(note()).catch(() => {});
  await until(() => posts.length > 0);
  expect(await home.pending(1)).toMatchObject([{ state: 'signing' }]);
  await device.close();
  await refused;
});

test('a notifier that fails is logged without its secrets, and harms nothing', async () => {
  answer = (response) => response.writeHead(307, { Location: '/elsewhere' }).end();
  await notifyWith({ command: [join(home.scratch, 'missing'), 'tk_secret'] });
  await ask('fails');
  await until(() => /was not found/.test(home.daemon.stderr) && /HTTP status 307/.test(home.daemon.stderr));
  expect(home.daemon.stderr).not.toMatch(/secret-topic|tk_secret/);
  expect(posts).toHaveLength(1);
  const { checks } = JSON.parse((await home.run('doctor', '--notify', '--json')).stdout);
  expect(checks.filter(({ check }) => check === 'notify')).toMatchObject([{ state: 'fail' }, { state: 'fail' }]);
});

test('a notifier that hangs holds up neither signing nor a stop, and ends with the daemon', async () => {
  answer = () => {};
  const file = join(home.scratch, 'pid');
  const hang = 'fs.writeFileSync(process.argv[1], String(process.pid)); setInterval(() => {}, 1000)';
  await notifyWith({ command: [process.execPath, '-e', hang, file] });
  await ask('hangs');
  const pid = await until(() => posts.length > 0 && existsSync(file) && Number(readFileSync(file)));
  expect(isSignedBy(await app.sign(note()), home.pubkey)).toBe(true);
  expect(await home.stop()).toBe(0);
  await expect.poll(() => existsSync(`/proc/${pid}/cwd`)).toBe(false);
});
