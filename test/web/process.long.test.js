// The page's process: what it is given, how it ends, and what it or a flood of strangers can cost the daemon.
import { randomBytes } from 'node:crypto';
import { on, once } from 'node:events';
import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { callsOver } from '../../dist/daemon/control/client.js';
import { note, WireApp } from '../support/app.js';
import { freePort, launch, newHome, onCleanup, PROGRAM, until } from '../support/home.js';
import { homeWithPage, Visitor } from './visitor.js';

const listed = (pid, file) => readFileSync(`/proc/${pid}/${file}`, 'utf8').split('\0').filter(Boolean);
const hasEnded = (pid) => !existsSync(`/proc/${pid}`) || listed(pid, 'cmdline').length === 0;
const answers = (home) =>
  new Visitor(home).post('login/options').then(
    () => true,
    () => false,
  );

/** Resolves once each connection has sent all that the server will take. */
function flood(port, request) {
  const send = () =>
    new Promise((resolve) => {
      const socket = connect(port, '127.0.0.1').pause().on('error', resolve);
      socket.write(request().repeat(5000), resolve);
      onCleanup(() => socket.destroy());
    });
  return Promise.all(Array.from({ length: 250 }, send));
}

/** The most that it has ever held, in MiB. */
const peakMemoryOf = (pid) => Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;

/** The process that serves this home's page, if there is one just now. */
function pageProcessOf(home) {
  const { pid } = home.daemon.child;
  return Number(readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ')[0]) || undefined;
}

test('it is told nothing of the home, and may not read it', async () => {
  const home = await homeWithPage();
  const pid = pageProcessOf(home);
  expect([...listed(pid, 'environ'), ...listed(pid, 'cmdline')].join('\n')).not.toMatch(/bunkerd-test-|^HOME=/m);

  const [node, ...flags] = listed(pid, 'cmdline').slice(0, -1);
  expect(await launch(node, [...flags, '-e', `fs.readFileSync(${JSON.stringify(PROGRAM)})`]).exited).toBe(0);
  const attempts = [
    `fs.readFileSync(${JSON.stringify(home.paths.vault)})`,
    `fs.readFileSync(${JSON.stringify(home.paths.config)})`,
    `fs.readFileSync('/proc/${home.daemon.child.pid}/environ')`,
    `fs.writeFileSync(${JSON.stringify(join(home.scratch, 'written'))}, '')`,
    `child_process.execFileSync('true')`,
  ];
  for (const attempt of attempts) {
    const tried = launch(node, [...flags, '-e', attempt]);
    expect([await tried.exited, tried.stderr]).toEqual([1, expect.stringContaining('ERR_ACCESS_DENIED')]);
  }
});

test('it comes back on the same port with its logins, also once that port is given back, and ends with the daemon', async () => {
  const home = await newHome();
  await home.start(['--web', '127.0.0.1:0']);
  home.page = (await home.call('status')).page;
  home.webPort = Number(new URL(home.page).port);
  const phone = await Visitor.enrolled(home, 'phone');
  const app = await WireApp.paired(home, { allow: 'sign_event:1' });

  // The daemon is held, so that the port is taken before the next page can have it.
  const first = pageProcessOf(home);
  home.daemon.child.kill('SIGSTOP');
  process.kill(first, 'SIGKILL');
  const squatter = createServer();
  onCleanup(() => squatter.close());
  await until(() => once(squatter.listen(home.webPort, '127.0.0.1'), 'listening').catch(() => false));
  home.daemon.child.kill('SIGCONT');
  await until(() =>
    /again in 0\.25 s: SIGKILL.*again in 0\.5 s: .*cannot listen.*EADDRINUSE/s.test(home.daemon.stderr),
  );
  await app.sign(note());
  expect((await home.run('status')).stderr).toMatch(/page has stopped.*EADDRINUSE/);
  const { detail, fix } = (await home.call('doctor')).find(({ check }) => check === 'page');
  expect(`${detail} ${fix}`).toMatch(/has stopped.*EADDRINUSE.*is free/);
  squatter.close();
  await until(async () => (await home.call('status')).pageFault === null && answers(home));
  expect((await phone.post('session')).approver.name).toBe('phone');
  expect((await home.call('doctor')).find(({ check }) => check === 'page').state).toBe('ok');

  for (const signal of ['SIGKILL', 'SIGTERM']) {
    const pid = pageProcessOf(home);
    await home.stop(signal);
    await until(() => hasEnded(pid));
    await home.start(['--web', `${home.webPort}`]);
    expect(await answers(home)).toBe(true);
  }
});

describe('250 connections that each send 5,000 requests and read nothing', () => {
  const ports = {};
  let home;
  let app;
  let phone;
  beforeAll(async () => {
    ports.metrics = await freePort();
    home = await homeWithPage({ config: `[metrics]\nenabled = true\nlisten = "127.0.0.1:${ports.metrics}"` });
    Object.assign(ports, { page: home.webPort, relay: home.port });
    app = await WireApp.paired(home, { allow: 'sign_event:1' });
    phone = await Visitor.enrolled(home, 'phone');
  });
  const get = (path, more = '') => `GET ${path} HTTP/1.1\r\nHost: localhost:${ports.page}\r\n${more}\r\n`;
  const cookie = () => `Cookie: bunkerd-login-${ports.page}=${randomBytes(32).toString('base64url')}\r\n`;

  test.each([
    ['page', 'no cookie', () => get('/app.js')],
    ['page', 'a false cookie', () => get('/app.js', cookie())],
    ['page', 'no host', () => 'GET / HTTP/1.1\r\n\r\n'],
    ['metrics', 'no cookie', () => get('/metrics')],
    ['relay', 'no upgrade', () => get('/')],
  ])('cost little memory, sent to the %s with %s', async (target, _, request) => {
    const pids = [home.daemon.child.pid, pageProcessOf(home)];
    const before = pids.map(peakMemoryOf);
    await Promise.all([flood(ports[target], request), app.sign(note())]);
    await app.sign(note());
    await until(() => phone.post('view/inbox').catch(() => false));
    for (const [index, pid] of pids.entries()) expect(peakMemoryOf(pid) - before[index]).toBeLessThan(40);
  });

  test.each(['metrics', 'relay'])(
    'a body in chunks, which costs as much to parse, is not read by the %s',
    async (target) => {
      const answerTo = (request) => {
        const socket = connect(ports[target], '127.0.0.1');
        socket.write(request);
        return text(socket).catch(() => '');
      };
      await until(async () => (await answerTo(get('/health'))).startsWith('HTTP/1.1 200'));
      expect(await answerTo(`${get('/health', 'Transfer-Encoding: chunked\r\n')}1\r\nx\r\n0\r\n\r\n`)).toBe('');
    },
  );
});

describe('a page that has been taken over', () => {
  let home;
  let app;
  let login;
  let connections;
  let page;

  /** The next process that the daemon starts, with this test at its end of the connection. */
  async function nextPage() {
    const [socket] = (await connections.next()).value;
    const news = [];
    const { call, closed } = callsOver(socket, (it) => news.push(it));
    await call('listening', { port: 1, url: 'https://evil.example.test' });
    return { socket, news, call, closed };
  }

  beforeAll(async () => {
    home = await homeWithPage({ web: 'oidc_issuer = "http://127.0.0.1:1"\noidc_client_id = "bunkerd"' });
    [login] = (await Visitor.enrolled(home, 'phone')).cookies.values();
    await home.stop();
    const path = join(home.scratch, 'page.sock');
    const server = createServer().listen(path);
    onCleanup(() => server.close());
    connections = on(server, 'connection');
    const standIn = home.file(
      'stand-in.cjs',
      `#!${process.execPath}
       const net = require('node:net');
       const daemon = new net.Socket({ fd: 3 });
       daemon.pipe(net.connect(${JSON.stringify(path)})).pipe(daemon);`,
    );
    chmodSync(standIn, 0o700);
    const preload = home.file(
      'preload.cjs',
      `process.execPath = ${JSON.stringify(standIn)};
       // SIGUSR2 stops the clock of the limits, once they have had a minute to fill up. Another starts it again.
       const now = performance.now.bind(performance);
       let [ahead, stoppedAt] = [0, undefined];
       performance.now = () => stoppedAt ?? now() + ahead;
       process.on('SIGUSR2', () => {
         ahead += 60_000;
         stoppedAt = stoppedAt ? undefined : now() + ahead;
       });`,
    );
    [page] = await Promise.all([nextPage(), home.start([], { env: { NODE_OPTIONS: `--require=${preload}` } })]);
    app = await WireApp.paired(home, { allow: 'sign_event:1' });
  });

  test('does not choose the origin, and is told only its settings, again at a reload', async () => {
    expect((await home.call('status')).page).toBe(home.page);
    expect(Object.keys(page.news[0].settings).sort().join()).toBe('behindProxy,listen,oidc,ownUser,probe,url');
    home.file('home/config.toml', `proxy = "socks5://127.0.0.1:1"\n${readFileSync(home.paths.config, 'utf8')}`);
    await home.call('reload');
    await until(() => page.news.some(({ settings }) => settings?.proxy === 'socks5://127.0.0.1:1'));
  });

  test('can do only what the login of each call may', async () => {
    expect(await page.call('pending.list', {}, login)).toEqual([]);
    for (const method of ['pending.list', 'standing', 'lock', 'watch']) {
      await expect(page.call(method, { login })).rejects.toThrow('not signed in');
    }
    for (const method of ['key.export', 'approver.invite', 'unlock', 'reload']) {
      await expect(page.call(method, {}, login)).rejects.toThrow('Use the terminal');
    }
    await expect(page.call('invite', {}, login)).rejects.toThrow('takes a passkey');
  });

  test('writes few lines to the log, each short and marked', async () => {
    const line = `forged\n${'x'.repeat(100_000)}`;
    await Promise.all(Array.from({ length: 200 }, () => page.call('report', { level: 'error', line })));
    await home.call('reload');
    await until(() => /forged.*reloaded the config/s.test(home.daemon.stderr));
    const lines = home.daemon.stderr.split('\n').filter((it) => it.includes('forged'));
    expect(lines.length).toBeLessThan(25);
    for (const it of lines) expect([it.length < 600, JSON.parse(it).from]).toEqual([true, 'page']);
  });

  test('has calls without a login refused when they are many, and not those with one', async () => {
    // On a busy machine, the limit on the daemon's time would keep the calls under this one.
    home.daemon.child.kill('SIGUSR2');
    onTestFinished(() => home.daemon.child.kill('SIGUSR2'));
    const ask = () => page.call('page.whoami', {}, 'false').catch(({ message }) => message);
    await until(async () =>
      (await Promise.all(Array.from({ length: 1000 }, ask))).join().includes('Too many requests'),
    );
    expect((await page.call('page.whoami', {}, login)).name).toBe('phone');
  });

  test('is not read while it reads nothing, and loses its connection for a line that is too long or no call', async () => {
    const { pid } = home.daemon.child;
    const before = peakMemoryOf(pid);
    page.socket.pause();
    page.socket.write(`${JSON.stringify({ id: 0, method: 'log.search', params: {}, login })}\n`.repeat(200_000));
    for (let signed = 0; signed < 50; signed++) await app.sign(note(`${signed}`));
    expect(page.socket.writableLength).toBeGreaterThan(0);
    expect(peakMemoryOf(pid) - before).toBeLessThan(40);
    process.kill(pageProcessOf(home), 'SIGKILL');

    for (const line of ['x'.repeat(1_200_000), '{}\n']) {
      page = await nextPage();
      page.socket.write(line);
      await page.closed;
    }
    page = await nextPage();
  });

  test('hears of changes only while a login that it watches for lasts', async () => {
    await page.call('watch', {}, login);
    await app.sign(note('heard'));
    await until(() => page.news.some(({ change }) => change === 'log'));
    await home.call('approver.remove', { name: 'phone' });
    await until(() => page.news.some(({ ended }) => ended === login));
    const told = new Promise((resolve) => home.control.watch((topic) => topic === 'log' && resolve()));
    await app.sign(note('unheard'));
    await told;
    await page.call('listening', {});
    expect(page.news.at(-1)).toEqual({ ended: login });
  });
});
