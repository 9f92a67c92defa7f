import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { beforeAll, describe, expect, test } from 'vitest';
import { VIEWS } from '../../dist/web/views.js';
import { note, WireApp } from '../support/app.js';
import { freePort, newHome, onCleanup, until } from '../support/home.js';
import { watchLoading } from '../support/loaded.js';
import { homeWithPage, Visitor } from './visitor.js';

describe('behind a TLS proxy', () => {
  let home;
  let phone;
  beforeAll(async () => {
    home = await homeWithPage({ web: 'public_url = "https://Bunker.example.test/"' });
    phone = await Visitor.enrolled(home, 'phone');
  });

  test('a stranger gets the same answers whatever the bunker holds', async () => {
    const stranger = new Visitor(home);
    const look = async (id) => {
      const calls = ['session', 'act', 'act/confirm', 'nothing', ...Object.keys(VIEWS).map((name) => `view/${name}`)];
      const answers = await Promise.all([
        stranger.send('GET', `/request/${id}`),
        stranger.send('GET', '/api/events'),
        ...calls.map((name) => stranger.send('POST', `/api/${name}`, { body: JSON.stringify({ id }) })),
      ]);
      return answers.map(({ status, body }) => ({ status, body }));
    };
    const before = await look('01ARZ3NDEKTSV4RRFFQ69G5FAV');
    (await WireApp.paired(home)).send('sign_event', [JSON.stringify(note())]);
    const [{ id }] = await home.pending();
    expect(await look(id)).toEqual(before);
    const [shell, events, session, ...others] = before;
    expect([shell.status, session.body]).toEqual([200, '{"approver":null,"oidc":null}']);
    expect(new Set([events, ...others].map(({ status }) => status))).toEqual(new Set([401]));
    expect((await stranger.post('login/options')).allowCredentials).toEqual([]);
  });

  test('every answer forbids framing, caching and anything from elsewhere', async () => {
    const answers = [
      await phone.send('GET', '/'),
      await phone.send('GET', '/../package.json'),
      await phone.send('POST', '/api/session', { body: '{}' }),
      await phone.send('GET', '/', { headers: { host: 'evil.example.test' } }),
    ];
    expect(answers.map(({ status }) => status)).toEqual([200, 404, 200, 421]);
    for (const { headers } of answers) {
      expect(headers['content-security-policy']).toMatch(/^default-src 'none';.* frame-ancestors 'none';/);
      expect(headers['content-security-policy']).not.toMatch(/unsafe|\*|https?:|data:/);
      expect(headers).toMatchObject({ 'cache-control': 'no-store', 'cross-origin-opener-policy': 'same-origin' });
      expect(headers).not.toHaveProperty('access-control-allow-origin');
    }
  });

  test("the login's cookie is for this host alone, and out of a script's reach", async () => {
    const laptop = new Visitor(home, phone.passkey);
    const response = phone.passkey.get(await laptop.post('login/options'), home.page);
    const { headers } = await laptop.send('POST', '/api/login', { body: JSON.stringify({ response }) });
    expect(headers['set-cookie'].join()).toMatch(
      /^__Host-bunkerd-login=[\w-]{43}; Path=\/; Max-Age=2592000; HttpOnly; SameSite=Lax; Secure$/,
    );
  });

  test.each([
    [403, 'POST', { origin: 'https://evil.example.test' }],
    [403, 'POST', { origin: 'http://bunker.example.test' }],
    [403, 'POST', { origin: 'null' }],
    [403, 'POST', { origin: undefined }],
    [403, 'POST', { 'sec-fetch-site': 'same-site' }],
    [421, 'POST', { host: 'bunker.example.test.evil.test' }],
    [421, 'POST', { host: 'evil.test@bunker.example.test' }],
    [415, 'POST', { 'content-type': 'text/plain' }],
    [405, 'GET', {}],
  ])('with a valid login, it answers %i to a %s with %j', async (status, method, headers) => {
    const body = method === 'POST' ? '{"method":"lock"}' : undefined;
    expect((await phone.send(method, '/api/act', { headers, body })).status).toBe(status);
    expect((await home.call('status')).locked).toBe(false);
  });

  test('a body is bounded, whether or not it states its length, and must be a JSON object', async () => {
    const padded = (bytes) => JSON.stringify({ pad: 'x'.repeat(bytes) });
    const statusOf = async (visitor, body, headers) =>
      (await visitor.send('POST', '/api/session', { body, headers })).status;
    expect(await statusOf(new Visitor(home), padded(33_000))).toBe(413);
    expect(await statusOf(new Visitor(home), padded(33_000), { 'transfer-encoding': 'chunked' })).toBe(413);
    expect(await statusOf(phone, padded(33_000))).toBe(200);
    expect(await statusOf(phone, undefined, { 'content-length': '2000000' })).toBe(413);
    for (const body of ['', '{', 'null', '7']) expect(await statusOf(phone, body)).toBe(400);
  });

  test('a stranger who floods is slowed, and the owner behind the same proxy is not', async () => {
    const headers = { 'x-forwarded-for': '192.0.2.7' };
    const flooder = new Visitor(home);
    await until(async () => {
      const answers = await Promise.all(Array.from({ length: 20 }, () => flooder.send('GET', '/', { headers })));
      return answers.some(({ status }) => status === 429);
    });
    expect((await phone.send('GET', '/', { headers })).status).toBe(200);
    expect((await flooder.send('GET', '/', { headers: { 'x-forwarded-for': '192.0.2.8' } })).status).toBe(200);
  });

  test('the stream names what has changed', async () => {
    let heard = '';
    const stream = await phone.open('GET', '/api/events');
    stream.setEncoding('utf8').on('data', (text) => {
      heard += text;
    });
    await WireApp.paired(home);
    await until(() => heard.includes('data: clients\n\n'));
    expect(stream.headers['content-type']).toBe('text/event-stream');
    stream.destroy();
  });
});

test('doctor follows the public address, and names what a proxy gets wrong', async () => {
  let alter;
  const proxy = createServer((from, to) => {
    const { headers = from.headers, answer = (it) => it, instead } = alter(from);
    if (instead) return to.end(instead);
    const target = { host: '127.0.0.1', port: home.webPort, path: from.url, method: from.method, headers };
    from.pipe(request(target, (got) => got.pipe(to.writeHead(got.statusCode, answer(got.headers)))));
  });
  const port = await freePort();
  await once(proxy.listen(port, '127.0.0.1'), 'listening');
  onCleanup(() => proxy.close());
  const home = await homeWithPage({ web: `public_url = "http://localhost:${port}"` });
  const findings = async (fault) => {
    alter = fault;
    const all = await home.call('doctor');
    return all.flatMap(({ check, state, detail }) => (check === 'page' ? `${state}: ${detail}` : []));
  };

  expect(await findings(() => ({}))).toEqual([
    'ok: reaches this bunker',
    'warn: there is none, so nothing can be approved on the page',
  ]);
  await Visitor.enrolled(home, 'phone');
  expect(await findings(({ headers }) => ({ headers: { ...headers, host: '127.0.0.1' } }))).toEqual([
    'fail: the proxy does not pass on the Host header',
  ]);
  expect(await findings(() => ({ answer: ({ 'content-security-policy': _, ...rest }) => rest }))).toEqual([
    'fail: the proxy drops the Content-Security-Policy header',
  ]);
  expect(await findings(() => ({ instead: 'Welcome to nginx!' }))).toEqual([
    'fail: something other than this bunker answered, with HTTP status 200',
  ]);
  await once(proxy.close(), 'close');
  expect((await findings())[0]).toMatch(/^fail: localhost:\d+ could not be reached/);
});

test('doctor does not pass a loopback address that localhost does not stand for', async () => {
  const home = await newHome();
  await home.start(['--web', `127.0.0.2:${await freePort()}`]);
  expect((await home.call('doctor')).find(({ check }) => check === 'page').state).toBe('fail');
});

test('the page is off until it is asked for, and nothing of it is loaded', async () => {
  const home = await newHome();
  const loading = watchLoading(home);
  await home.start([], { env: loading.env });
  await (await WireApp.paired(home, { allow: 'sign_event:1' })).sign(note());
  const modules = loading.modules();
  expect(modules.some((url) => url.endsWith('/daemon/requests/serve.js'))).toBe(true);
  expect(
    modules.filter((url) =>
      /simplewebauthn|openid-client|dist\/web\/|authority\/(logins|consent)|daemon\/messages\/(?!start)/.test(url),
    ),
  ).toEqual([]);
  expect((await home.call('status')).page).toBe(null);
  expect((await home.run('approver', 'add', 'phone')).stderr).toContain('The approval page is off');

  await home.stop();
  await home.configure('[web]\nlisten = "127.0.0.1:0"');
  expect((await home.run('approver', 'add', 'phone')).stderr).toContain('no address until bunkerd runs');
  const open = await home.run('run', '--web', '0.0.0.0:0');
  expect([open.code, open.stderr]).toEqual([2, expect.stringContaining('Passkeys work only over https')]);
  const taken = createServer().listen(0, '127.0.0.1');
  await once(taken, 'listening');
  onCleanup(() => taken.close());
  expect((await home.run('run', '--web', `${taken.address().port}`)).stderr).toContain('cannot listen on 127.0.0.1');

  await home.start(['--web', '127.0.0.1:0']);
  const { page } = await home.call('status');
  expect(page).toMatch(/^http:\/\/localhost:\d+$/);
  expect((await fetch(page)).status).toBe(200);
  expect(await (await fetch(page.replace('localhost', '127.0.0.1'))).text()).toContain(`Open ${page}/`);
});
