import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { get } from 'node:http';
import { beforeAll, expect, test } from 'vitest';
import { isSignedBy, note, WireApp } from '../support/app.js';
import { FaultyRelay } from '../support/faulty-relay.js';
import { freePort, onCleanup, PASSPHRASE, runningHome, until } from '../support/home.js';
import { startRelay } from '../support/relay-home.js';

let home, app, port, relay;

beforeAll(async () => {
  [home, port, relay] = await Promise.all([runningHome(), freePort(), FaultyRelay.start()]);
  onCleanup(() => relay.close());
  app = await WireApp.paired(home, { allow: 'sign_event:1' });
});

async function reload(toml, builtinRelayToml) {
  await home.configure(toml, builtinRelayToml);
  return home.run('reload');
}

async function http(path, headers) {
  const [response] = await once(get({ host: '127.0.0.1', port, path, headers, agent: false }), 'response');
  return { status: response.statusCode, body: Buffer.concat(await response.toArray()).toString() };
}

const metricsOn = () => `[metrics]\nenabled = true\nlisten = "127.0.0.1:${port}"`;
const relayUrls = async () => (await home.call('status')).relays.map(({ url }) => url);
const unlock = () => home.call('unlock', { passphrase: PASSPHRASE });

/** On a busy machine 50 ms can pass before a request has been stored and put to the owner. Then it is sent again. */
async function expectQuickExpiry() {
  await until(async () => {
    const { error } = await app.request('sign_event', [JSON.stringify(note('', { kind: 7 }))]);
    expect(error).toMatch(/no (approval|decision) for 50ms/);
    return error.includes('no approval for 50ms');
  }, 'a request to expire for want of approval');
}

test('a reload applies relays, timeouts and the log level to the running daemon', async () => {
  const { stdout } = await reload(`relays = ["${relay.url}"]\n[approvals]\ntimeout = "50ms"\n[log]\nlevel = "debug"`);
  expect(stdout).toBe('Reloaded. Changed: relays, approvals, log.\n');
  await until(() => relay.hears(app.signer));
  await expectQuickExpiry();
  await app.sign(note());
  await until(() => home.daemon.stderr.includes('"level":"debug"'));
});

test('a bad or missing file leaves every old setting in force', async () => {
  expect(await reload('relays = []\n[approvals]\ntimout = "1h"')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/line 3: unknown key "timout".*"timeout"\?\nThe old settings stay in force/),
  });
  rmSync(home.paths.config);
  expect(await home.run('reload')).toMatchObject({ code: 1, stderr: expect.stringContaining('is missing') });
  expect(await relayUrls()).toContain(relay.url);
  await expectQuickExpiry();
});

test('SIGHUP reloads too, and SIGUSR1 opens no debugger', async () => {
  await home.configure();
  home.daemon.child.kill('SIGUSR1');
  home.daemon.child.kill('SIGHUP');
  await expect.poll(relayUrls).toEqual([home.relayUrl]);
  expect(home.daemon.stderr).not.toMatch(/debugger|inspector/i);
});

test('a reload says what only a restart applies', async () => {
  expect((await reload('', 'enabled = false')).stderr).toContain('Restart the daemon to apply builtin_relay.enabled');
  expect(isSignedBy(await app.sign(note()), home.pubkey)).toBe(true);
});

test('metrics are off until asked for, count what happens, and name nobody', async () => {
  await reload(`[metrics]\nlisten = "127.0.0.1:${port}"`);
  await expect(http('/metrics')).rejects.toThrow('ECONNREFUSED');
  await reload(metricsOn());
  await until(() => http('/metrics').catch(() => false));
  for (const content of ['one', 'two']) await app.sign(note(content));
  await app.request('no_such_method');
  app.send('sign_event', [JSON.stringify(note('', { kind: 7 }))]);
  await home.pending(1);

  await http('/metrics');
  const { body } = await http('/metrics');
  const lines = body.trimEnd().split('\n');
  expect(lines).toEqual(
    expect.arrayContaining([
      'bunkerd_requests_total{decision="allow"} 2',
      'bunkerd_requests_total{decision="deny"} 1',
      'bunkerd_pending_requests 1',
      'bunkerd_locked 0',
      'bunkerd_clients{state="active"} 1',
      `bunkerd_relay_connected{relay="127.0.0.1:${home.port}"} 1`,
    ]),
  );
  for (const line of lines) expect(line).toMatch(/^(# (HELP|TYPE) \w+ .+|\w+(\{\w+="[^"]*"\})? [\d.]+)$/);
  expect(body).not.toMatch(/[0-9a-f]{32}|main/);
  expect((await http('/metrics', { Host: 'rebound.example' })).status).toBe(403);
});

test('health fails while locked, and while every outside relay is down', async () => {
  expect(await http('/health')).toEqual({ status: 200, body: '{"healthy":true,"problems":[]}\n' });
  await home.call('lock');
  expect(await http('/health')).toEqual({ status: 503, body: expect.stringContaining('Locked') });
  await unlock();
  await reload(`relays = ["ws://127.0.0.1:${await freePort()}"]\n${metricsOn()}`);
  expect(await http('/health')).toEqual({ status: 503, body: expect.stringContaining('All relays are down') });
});

test('health fails while no relay works for an app', async () => {
  const [owners, own] = [await startRelay(), await startRelay()];
  await reload(`relays = ["${owners.url}"]\n${metricsOn()}`);
  const other = new WireApp();
  await home.call('pair', { uri: `nostrconnect://${other.pubkey}?relay=${own.url}&secret=s` });
  own.onEvent = () => 'blocked: pay first';
  own.hangUp();
  await until(async () => (await http('/health')).body.includes('No relay works for 1 app'));
  await home.call('client.revoke', { client: other.pubkey });
  await until(async () => (await http('/health')).status === 200);
});

test("a revoked app's relay that is down is no problem, and the owner's are one beside an app's that is up", async () => {
  await reload(metricsOn());
  const own = await startRelay();
  const other = new WireApp();
  await other.listen([own.url]);
  await home.ok('pair', `nostrconnect://${other.pubkey}?relay=${own.url}&secret=s`, '--yes');
  await reload(`relays = ["ws://127.0.0.1:${await freePort()}"]\n${metricsOn()}`);
  expect((await http('/health')).status).toBe(503);
  expect(await home.ok('status')).toContain('Partly ready');

  await reload(metricsOn());
  await home.call('client.revoke', { client: other.pubkey });
  await own.close();
  await until(async () => (await home.call('status')).relays.some(({ state }) => state !== 'connected'));
  expect((await http('/health')).status).toBe(200);
  expect(await home.run('doctor')).toMatchObject({ code: 0 });
});

test('a reload to a metrics port that is taken fails, and the old settings stay in force', async () => {
  const refusal = await reload(`[metrics]\nenabled = true\nlisten = "127.0.0.1:${relay.port}"`);
  expect(refusal).toMatchObject({ code: 1, stderr: expect.stringContaining('metrics cannot listen') });
  expect((await http('/metrics')).status).toBe(200);
});

test('a metrics port that is taken at the start is only logged, but a missing config stops the start', async () => {
  const other = await runningHome({ config: metricsOn() });
  await until(() => other.daemon.stderr.includes('metrics cannot listen'));
  expect((await other.call('status')).ready).toBe(true);
  await other.stop();

  rmSync(other.paths.config);
  expect(await other.run('run')).toMatchObject({ code: 1, stderr: expect.stringMatching(/config.toml is missing/) });
});

test('it locks when idle: signing puts that off, and pings do not', async () => {
  await home.configure('[lock]\nafter_idle = "2s"');
  await home.call('reload');
  const locked = async () => (await home.call('status')).locked;
  const sign = () => app.send('sign_event', [JSON.stringify(note(`${Math.random()}`))]);
  const since = Date.now();
  await until(() => sign() && Date.now() - since > 3500);
  await until(async () => (await app.result('ping')) && locked());

  const records = await home.jsonLines('log', '--all', '--changes');
  const lock = records.find(({ detail }) => detail === 'no key was used for 2s');
  const lastUse = records.findLast(({ seq, eventId }) => eventId && seq < lock.seq);
  expect(new Date(lock.at) - new Date(lastUse.at)).toBeGreaterThanOrEqual(2000);
});
