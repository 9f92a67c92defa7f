// A host with several addresses, all of them on loopback.
import { spawn, spawnSync } from 'node:child_process';
import dns from 'node:dns';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { dial } from '../../dist/net/dial.js';
import { httpRequest } from '../../dist/net/http-request.js';
import { cleanUp } from '../support/cleanup.js';
import { freePort, launch, onCleanup, ROOT, scratchFolder } from '../support/home.js';
import { startSocksProxy } from '../support/socks-proxy.js';

afterEach(async () => {
  vi.restoreAllMocks();
  await cleanUp();
});

/** Every name has two addresses. Nothing listens on the second, unless a test does. */
function twoAddresses() {
  const addresses = ['127.0.0.1', '127.0.0.2'].map((address) => ({ address, family: 4 }));
  vi.spyOn(dns, 'lookup').mockImplementation((_host, _options, done) => setImmediate(done, null, addresses));
}

const HELD = `const server = net.createServer((client) => {
    const target = net.connect(Number(process.argv[2]), '127.0.0.1');
    stream.pipeline(client, target, client, () => {});
  });
  server.listen({ host: '127.0.0.1', port: Number(process.argv[1]), backlog: 1 }, () => {
    fs.writeSync(1, 'listening');
    fs.readSync(0, Buffer.alloc(1));
  });`;

/** A port whose queue is full, so that connecting to it takes until `release`. It then leads to `target`. */
async function heldPort(target) {
  const port = await freePort();
  const child = spawn(process.execPath, ['-e', HELD, port, target]);
  onCleanup(() => child.kill('SIGKILL'));
  await once(child.stdout, 'data');
  const queued = [1, 2].map(() => connect(port, '127.0.0.1').on('error', () => {}));
  onCleanup(() => queued.map((socket) => socket.destroy()));
  await Promise.all(queued.map((socket) => once(socket, 'connect')));
  return { port, release: () => child.stdin.write('x') };
}

/** Answers 204 to everything. Resolves to its port. */
async function serve(host = '127.0.0.1', port = 0, server = createServer()) {
  server.on('request', (_, response) => response.writeHead(204).end());
  await once(server.listen(port, host), 'listening');
  onCleanup(() => server.close().closeAllConnections());
  return server.address().port;
}

const get = (url, options) => httpRequest(new URL(url), { method: 'GET', headers: {}, timeoutMs: 90_000, ...options });
const statusBy = {
  http: async (host, proxy) => (await get(`http://${host}`, { proxy })).status,
  async ws(host, proxy) {
    const [, response] = await once(await dial(`ws://${host}`, proxy, 90_000), 'unexpected-response');
    return response.destroy().statusCode;
  },
};

/** Longer than Node.js would wait for the first address. A slow machine only makes it longer. */
const slowly = (release) => sleep(600).then(release);

describe.skipIf(process.platform !== 'linux').each(['http', 'ws'])('%s', (scheme) => {
  test('an address that is slow still connects, after the next one has failed', async () => {
    const { port, release } = await heldPort(await serve());
    twoAddresses();
    const [status] = await Promise.all([statusBy[scheme](`localhost:${port}`), slowly(release)]);
    expect(status).toBe(204);
  });

  test('an address that never answers does not hold up the next', async () => {
    const { port } = await heldPort(await serve());
    await serve('127.0.0.2', port);
    twoAddresses();
    expect(await statusBy[scheme](`localhost:${port}`)).toBe(204);
  });

  test('when every address refuses, the error says so', async () => {
    const port = await freePort();
    twoAddresses();
    await expect(statusBy[scheme](`localhost:${port}`)).rejects.toThrow('ECONNREFUSED');
  });
});

test.skipIf(process.platform !== 'linux')('a proxy that is slow still connects', async () => {
  const proxy = await startSocksProxy();
  onCleanup(() => proxy.close());
  const { port, release } = await heldPort(new URL(proxy.url).port);
  const host = `localhost:${await serve()}`;
  twoAddresses();
  // The agent is loaded on first use, which must not use up the wait.
  await statusBy.http(host, proxy.url);
  const [status] = await Promise.all([statusBy.http(host, `socks5://localhost:${port}`), slowly(release)]);
  expect(status).toBe(204);
});

/** Runs a module that has `dial` and `httpRequest`, and resolves to its output once it has ended by itself. */
async function runAlone(script, env) {
  const imports = `import { dial } from './dist/net/dial.js'; import { httpRequest } from './dist/net/http-request.js';`;
  const running = launch(process.execPath, ['--input-type=module', '-e', imports + script], { cwd: ROOT, env });
  expect(await running.exited, running.stderr).toBe(0);
  return running.stdout;
}

test.skipIf(process.platform !== 'linux')('an attempt that is given up keeps no process alive', async () => {
  const { port } = await heldPort(0);
  const script = `const ws = (await dial('ws://127.0.0.1:${port}', undefined, 600000)).on('error', () => {});
    setTimeout(() => ws.terminate(), 100);
    const options = { method: 'GET', timeoutMs: 600000, signal: AbortSignal.timeout(100) };
    await httpRequest(new URL('http://127.0.0.1:${port}'), options).catch(() => console.log('ended'));`;
  expect(await runAlone(script)).toBe('ended\n');
});

describe.skipIf(spawnSync('openssl', ['version']).status !== 0)('TLS', () => {
  /** Asks each host by HTTPS and by WSS, in a process that trusts the server. `names` are those that the server was asked for. */
  async function ask(hosts, { proxy, before = '' } = {}) {
    const [key, cert] = ['key', 'cert'].map((name) => join(scratchFolder(), name));
    const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost'.split(' ');
    spawnSync('openssl', [...request, '-keyout', key, '-out', cert]);
    const server = createTlsServer({ key: readFileSync(key), cert: readFileSync(cert) });
    const names = [];
    server.on('request', ({ socket }) => names.push(socket.servername));
    const port = await serve('127.0.0.1', 0, server);
    const script = `${before}
      const proxy = ${JSON.stringify(proxy)};
      for (const host of ${JSON.stringify(hosts.map((host) => `${host}:${port}`))}) {
        const answer = httpRequest(new URL('https://' + host), { method: 'GET', proxy, timeoutMs: 90000 });
        console.log(await answer.then((it) => it.status, (error) => error.message));
        const ws = await dial('wss://' + host, proxy, 90000);
        console.log(await new Promise((resolve) => ws.on('error', (error) => resolve(error.code ?? error.message))));
      }`;
    return { lines: (await runAlone(script, { NODE_EXTRA_CA_CERTS: cert })).trim().split('\n'), names };
  }
  const saying = (...words) => words.map((it) => expect.stringContaining(it));

  test('checks the name, not the address', async () => {
    const { lines, names } = await ask(['localhost', '127.0.0.1']);
    expect(lines).toEqual(saying('204', '204', 'ALTNAME_INVALID', 'ALTNAME_INVALID'));
    expect(names).toEqual(['localhost', 'localhost']);
  });

  test.each(['directly', 'by proxy'])(
    'reaches a server that answers before the request has its socket, %s',
    async (way) => {
      const proxy = way === 'by proxy' ? await startSocksProxy() : undefined;
      onCleanup(() => proxy?.close());
      const before = `import tls from 'node:tls'; import { syncBuiltinESMExports } from 'node:module';
      const { connect } = tls;
      tls.connect = (options) => {
        const socket = connect(options);
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200);
        return socket;
      };
      syncBuiltinESMExports();`;
      expect((await ask(['localhost'], { proxy: proxy?.url, before })).lines).toEqual(saying('204', '204'));
    },
  );
});
