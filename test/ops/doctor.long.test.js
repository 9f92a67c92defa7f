import { execSync } from 'node:child_process';
import { chmodSync, cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import Database from 'better-sqlite3';
import { beforeAll, expect, test } from 'vitest';
import { emulate, lacksSerial } from '../signers/rig.js';
import { FaultyRelay } from '../support/faulty-relay.js';
import { freePort, Home, newHome, onCleanup } from '../support/home.js';

let template;
beforeAll(async () => {
  template = await newHome();
});

async function copyOfHome(config) {
  const home = new Home('my home');
  await home.configure(config);
  for (const file of ['vault', 'database']) cpSync(template.paths[file], home.paths[file]);
  return home;
}

/** A relay whose NIP-11 answer is dated this far from now. */
async function startRelay(options = {}, skewMs = 0) {
  const relay = await FaultyRelay.start(options);
  onCleanup(() => relay.close());
  relay.server._server.removeAllListeners('request').on('request', (_, response) => {
    response.writeHead(200, { Date: new Date(Date.now() + skewMs).toUTCString() }).end('{}');
  });
  return relay;
}

async function doctor(home) {
  const { code, stdout } = await home.run('doctor', '--json');
  const { ok, checks } = JSON.parse(stdout);
  const failures = checks.filter(({ state }) => state === 'fail');
  expect([code, ok]).toEqual(failures.length > 0 ? [1, false] : [0, true]);
  for (const { fix } of failures) expect(fix).toMatch(/\w/);
  return { checks, failures };
}

const relaysToml = (...relays) => `relays = ${JSON.stringify(relays.map(({ url }) => url))}`;
const edit = (home, sql) => new Database(home.paths.database).exec(sql).close();

test('a healthy daemon passes, with a real event through each relay, even one that demands a login', async () => {
  const relays = [await startRelay(), await startRelay({ auth: 'many' })];
  const home = await copyOfHome(relaysToml(...relays));
  await home.start([], {
    ready: (status) => status.ready && status.relays.every(({ state }) => state === 'connected'),
  });
  const { checks } = await doctor(home);
  expect(checks.map(({ state, check }) => `${state} ${check}`)).toEqual(
    ['daemon', 'curve', 'files', 'config', 'database', 'transcript', 'relay', 'relay', 'relay', 'clock'].map(
      (it) => `ok ${it}`,
    ),
  );
  // The daemon's own probe, and doctor's.
  for (const { events } of relays) expect(new Set(events.map(({ pubkey }) => pubkey)).size).toBe(2);
  expect(JSON.stringify(relays.map(({ frames }) => frames))).not.toContain(template.pubkey);
});

test('each relay that fails is named, in its own words', async () => {
  const dead = { url: `ws://127.0.0.1:${await freePort()}` };
  const blocking = await startRelay({ onEvent: () => 'blocked: \x1b[2Jkind 24133 is not welcome' });
  const deaf = await startRelay({ deliver: () => 0 });
  const home = await copyOfHome(relaysToml(dead, blocking, deaf, await startRelay()));
  const [{ failures }, { stdout }] = await Promise.all([doctor(home), home.run('doctor')]);
  expect(failures).toMatchObject([
    { subject: dead.url, detail: expect.stringContaining('cannot subscribe') },
    { subject: blocking.url, detail: expect.stringContaining('not welcome') },
    { subject: deaf.url, detail: 'it says that it takes our messages, and does not deliver them' },
  ]);
  expect(stdout).toContain(
    `Fix: Check the URL and the network. If the relay is at fault: \`bunkerd relay remove ${dead.url}\`.`,
  );
  expect(stdout).not.toContain('\x1b');
});

test('the clock fails when most relays disagree with it, and not for one that is wrong', async () => {
  const [right, ...wrong] = await Promise.all([0, 600_000, 600_000].map((skew) => startRelay({}, skew)));
  expect((await doctor(await copyOfHome(relaysToml(right, ...wrong)))).failures).toMatchObject([
    { check: 'clock', detail: expect.stringMatching(/^(9m|10m).* behind the relays$/) },
  ]);
  expect((await doctor(await copyOfHome(relaysToml(right, wrong[0])))).failures).toEqual([]);
});

test('the fix for a file that others can read is a command that works', async () => {
  const home = await copyOfHome();
  chmodSync(home.dir, 0o755);
  chmodSync(home.paths.vault, 0o644);
  const { failures } = await doctor(home);
  expect(failures.map(({ subject }) => subject)).toEqual([home.dir, home.paths.vault]);
  for (const { fix } of failures) execSync(fix.split('`')[1]);
  expect((await doctor(home)).failures).toEqual([]);
});

test('a bad config does not hide an edited transcript', async () => {
  const home = await copyOfHome('relay = []');
  edit(home, "UPDATE transcript SET body = replace(body, 'main', 'mine')");
  expect((await doctor(home)).failures).toMatchObject([
    { check: 'config', detail: 'line 1: unknown key "relay". Did you mean "relays"?' },
    { check: 'transcript', detail: expect.stringContaining('was edited') },
  ]);
});

test.each([
  [
    'database',
    'damaged',
    (home) => writeFileSync(home.paths.database, readFileSync(home.paths.database).fill(7, 8192, 16_384)),
    'restore',
  ],
  ['database', 'missing', (home) => rmSync(home.paths.database), 'restore'],
  ['database', 'newer', (home) => edit(home, 'PRAGMA user_version = 999'), 'Upgrade'],
  ['vault', 'damaged', (home) => writeFileSync(home.paths.vault, '{'), 'restore'],
])('a %s that is %s', async (check, _, spoil, fix) => {
  const home = await copyOfHome();
  spoil(home);
  expect((await doctor(home)).failures).toMatchObject([{ check, fix: expect.stringContaining(fix) }]);
});

test.skipIf(lacksSerial('doctor device'))('a device is asked, and fails once it is gone', async () => {
  const home = await copyOfHome();
  const device = await emulate('nsealr-serial');
  await home.ok('key', 'attach', 'usb', 'nsealr-serial', device.target);
  expect((await doctor(home)).checks).toContainEqual(expect.objectContaining({ check: 'device', state: 'ok' }));
  await home.start();
  await device.close();
  expect((await doctor(home)).failures).toMatchObject([{ check: 'device', subject: 'usb (nsealr-serial)' }]);
});
