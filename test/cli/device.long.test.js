import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { getEventHash } from 'nostr-tools/pure';
import { beforeAll, describe, expect, it } from 'vitest';
import { encodeAnimatedQr, encodeSerialFrame } from '../../dist/core/devices/nsealr/frames.js';
import { likelyPorts, stablePath } from '../../dist/daemon/signers/discover.js';
import { lacksSerial } from '../signers/rig.js';
import { newHome, ROOT, scratchFolder, until } from '../support/home.js';

const vectors = process.env.BUNKERD_VECTORS && join(process.env.BUNKERD_VECTORS, 'nsealr');
if (!vectors) process.stderr.write("Skipped: the tests of nSealr's vectors need BUNKERD_VECTORS.\n");

const PUBKEY = '4f355bdcb7cc0af728ef3cceb9615d90684bb5b2ca5f859ab0f0b704075871aa';
// Keys in sorted order, so that JSON.stringify gives what is hashed.
const template = { content: 'héllo \u001b[31m', created_at: 1714838400, kind: 1, tags: [['t', 'intro']] };
const full = {
  event_template: template,
  id: '01HX3Z8Q0000000000000000AB',
  review_context: { client: 'Quill', client_pubkey: 'ab'.repeat(32), route: 'local' },
  signer: { pubkey: PUBKEY },
  spec: 'nsealr/signing-request/v0',
};
const wire = { version: 1, request_id: full.id, method: 'sign_event', params: { event_template: template } };

let home;
beforeAll(async () => {
  home = await newHome();
  home.env.PCSCLITE_CSOCK_NAME = join(home.scratch, 'no-pcscd');
});

const check = (request, ...flags) =>
  home.run('request', 'check', '-', ...flags, {
    input: request.spec || request.version ? JSON.stringify(request) : request,
  });

describe('request check', () => {
  it('prints the review and the digests', async () => {
    const { code, stdout } = await check(full);
    expect(code).toBe(0);
    expect(stdout).toContain(createHash('sha256').update(JSON.stringify(full)).digest('hex'));
    expect(stdout).toContain(getEventHash({ ...template, pubkey: PUBKEY }));
    expect(stdout).toContain('héllo \\x1b[31m');
  });

  it('gives one device digest for every form of a request', async () => {
    const { deviceDigest } = JSON.parse((await check(full, '--json')).stdout);
    const windows = Buffer.from(`\ufeff${JSON.stringify(wire, null, 2).replaceAll('\n', '\r\n')}`, 'utf16le');
    for (const form of [windows, encodeSerialFrame('request', wire), encodeAnimatedQr(wire, 64).reverse().join('\n')]) {
      const { stdout } = await check(form, '--pubkey', PUBKEY, '--json');
      expect(JSON.parse(stdout)).toMatchObject({ form: 'nsealr', digest: null, deviceDigest });
    }
  });

  it.each([
    [
      { ...full, event_template: { ...template, content: 'x'.repeat(400) } },
      ['--route', 'nsealr-serial'],
      /limit is 741/,
    ],
    [{ ...full, event_template: { ...template, kind: 1.5 } }, [], /event_template.kind: kind must be a whole number/],
    [{ ...wire, signer: {} }, [], /signer/],
    [full, ['--key', 'main'], /another key/],
    ['{"spec": 1,}', [], /not JSON/],
  ])('refuses bad request %#, and says why', async (request, flags, why) => {
    expect(await check(request, ...flags)).toMatchObject({ code: 1, stdout: '', stderr: expect.stringMatching(why) });
  });
});

describe.skipIf(!vectors)('fixture verify', () => {
  it("gives every one of nSealr's vectors its expected result", async () => {
    const { files, failed } = await home.json('fixture', 'verify', vectors);
    const all = readdirSync(vectors, { recursive: true }).filter((name) => name.endsWith('.json'));
    expect(files.map(({ file }) => file)).toEqual(all.sort());
    expect(files.filter(({ result }) => result !== 'passed')).toMatchObject([
      { file: 'devices/esp32-s3-security-profile-development.json', result: 'not-applicable' },
    ]);
    expect([all.length, failed]).toEqual([65, 0]);
  });

  it('fails each vector that is changed, in every folder', async () => {
    const checkout = scratchFolder();
    const changes = {
      'devices/esp32-s3-get-public-key-dev.json': ['"public_key"', '"secret_key"'],
      'events/kind-1-basic.json': ['2eec0351', '2eec0352'],
      'invalid/request-kind-float.json': ['1.5', '1'],
      'keys/test-key-1.json': ['4f355b', '4f355c'],
      'limits/nsealr-v0.json': ['512', '513'],
      'review-screens/kind-1-tags.json': ['b45328', 'b45329'],
      'review/kind-1-basic.json': ['35,', '36,'],
      'smartcard/unsupported-cla.json': ['6e00', '6d00'],
      'transports/serial-frame-request-kind-1-basic.json': ['37f84b', '37f84c'],
    };
    for (const [file, [from, to]] of Object.entries(changes)) {
      const path = join(checkout, 'vectors', file);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, readFileSync(join(vectors, file), 'utf8').replaceAll(from, to));
    }
    const { code, stdout } = await home.run('fixture', 'verify', checkout, '--json');
    const failed = JSON.parse(stdout).files.filter(({ result }) => result === 'failed');
    expect([code, failed.map(({ file }) => file)]).toEqual([1, Object.keys(changes)]);
  });
});

it('fixture verify does not pass a folder with no vectors', async () => {
  expect(await home.run('fixture', 'verify', scratchFolder())).toMatchObject({ code: 1, stdout: '' });
});

it('key limits sets, shows and resets, and cannot exceed a device', async () => {
  await home.ok('key', 'limits', 'main', '--kinds', '1,30000-39999', '--nfc');
  await home.ok('key', 'limits', 'main', '--tags', '0');
  expect(await home.ok('key', 'limits', 'main')).toMatch(/tags +0 +set for main.*kinds +1,30000-39999.*nfc +true/s);
  expect((await check(wire, '--key', 'main')).stderr).toMatch(/1 tags, and the limit is 0/);
  expect((await home.json('key', 'limits', 'main', '--reset')).own).toEqual({});
  await home.ok('key', 'attach', 'vault', 'qr', PUBKEY);
  expect((await home.run('key', 'limits', 'vault', '--content-bytes', '513')).stderr).toMatch(/no more than 512/);
});

it.each([
  [['x', 'ledger'], /nsd, nsealr-serial, smartcard, qr, bunker/],
  [['x', 'qr'], /Give its npub/],
  [['x', 'qr', 'nsec1qqqqqqqqqqqqqqq'], /secret key/],
  [['x', 'bunker', 'bunker://nonsense?secret=hunter2hunter2'], /no valid public key/],
])('key attach %j is wrong usage', async (args, why) => {
  const { code, stderr } = await home.run('key', 'attach', ...args);
  expect([code, stderr]).toEqual([2, expect.stringMatching(why)]);
  expect(stderr).not.toMatch(/hunter2|qqqq/);
});

it('USB ports are listed by their stable names', () => {
  const dev = scratchFolder();
  mkdirSync(join(dev, 'serial/by-id'), { recursive: true });
  for (const name of ['ttyS0', 'ttyACM0', 'ttyUSB0']) writeFileSync(join(dev, name), '');
  const stable = join(dev, 'serial/by-id/usb-Signer-if00');
  symlinkSync('../../ttyUSB0', stable);
  expect(likelyPorts(dev)).toEqual([join(dev, 'ttyACM0'), stable]);
  expect(stablePath(join(dev, 'ttyUSB0'), dev)).toBe(stable);
});

it('without the optional packages, their routes say how to install them', async () => {
  const hook = `require('node:module').registerHooks({
    resolve: (name, context, next) => next(['serialport', 'pcsc-mini'].includes(name) ? 'not-installed' : name, context),
  });`;
  const env = { NODE_OPTIONS: `--require=${home.file('hook.cjs', hook)}` };
  const listed = await home.run('device', 'list', '--json', { env });
  expect(listed).toMatchObject({ code: 0, stdout: '[]\n', stderr: expect.stringMatching(/serialport.*\n.*pcsc-mini/) });
  const { code, stderr } = await home.run('key', 'attach', 'x', 'nsd', join(home.scratch, 'port'), { env });
  expect([code, stderr]).toEqual([1, expect.stringMatching(/serialport is not installed.*npm install/)]);
});

it.skipIf(lacksSerial('emulator command'))(
  'an emulator is marked as one, and takes its port away with it',
  async () => {
    const emulator = home.spawn(['device', 'emulate', 'nsealr-serial', '--fast', '--json']);
    const { target, npub } = JSON.parse(await until(() => emulator.stdout));
    expect(emulator.stderr).toMatch(/EMULATOR.*throw-away/);
    const { stdout, stderr } = await home.run('key', 'attach', 'demo', 'nsealr-serial', target);
    expect(stdout).toContain(npub);
    expect(stderr).toContain('This is an emulator');
    expect((await home.run('device', 'emulate', 'nsd', '--port', target)).stderr).toContain('already exists');
    expect(await emulator.stop()).toBe(0);
    expect(existsSync(target)).toBe(false);
  },
);

it("the library's example compiles against the package's types, and runs", () => {
  const [, example] = /```ts\n(.*?)```/s.exec(readFileSync(join(ROOT, 'docs/library.md'), 'utf8'));
  const project = scratchFolder();
  mkdirSync(join(project, 'node_modules'));
  symlinkSync(ROOT, join(project, 'node_modules/bunkerd'));
  for (const name of ['@types', 'nostr-tools'])
    symlinkSync(join(ROOT, 'node_modules', name), join(project, 'node_modules', name));
  writeFileSync(join(project, 'example.mts'), example);
  const node = (...args) => spawnSync(process.execPath, args, { cwd: project, encoding: 'utf8' });
  const flags = ['--strict', '--module', 'nodenext', '--target', 'es2025', '--types', 'node', '--skipLibCheck'];
  expect(node(join(ROOT, 'node_modules/typescript/bin/tsc'), ...flags, 'example.mts')).toMatchObject({
    status: 0,
    stdout: '',
  });
  expect(node('example.mjs').stdout).toMatch(/^digest [0-9a-f]{64}\nsigned [0-9a-f]{64}\n$/);
});
