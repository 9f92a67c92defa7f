// Through a real pcscd. Its virtual reader listens on every interface, so it gets a network namespace, and a /run, of
// its own. Only its socket is seen from outside.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { isSignedBy, note, pairedSigner } from '../../support/app.js';
import { launch, newHome, onCleanup, PROGRAM, scratchFolder, until } from '../../support/home.js';
import { lacking } from '../../support/needs.js';
import { approve, errorOf, healthOf, lastSigning, loads, pendingOf, succeeds } from '../rig.js';

const PCSCD = '/usr/sbin/pcscd';
const VPCD = '/etc/reader.conf.d/vpcd';
const asRoot = process.getuid() === 0;
const UNSHARE = [...(asRoot ? [] : ['--map-root-user']), '--net', '--mount'];

const skip = lacking('smartcard', {
  pcscd: existsSync(PCSCD),
  'vsmartcard-vpcd': existsSync(VPCD),
  'the npm package pcsc-mini': loads('pcsc-mini'),
  'iproute2 and the right to make namespaces': succeeds('unshare', ...UNSHARE, 'ip', 'link', 'set', 'lo', 'up'),
});

let home;
let folder;
let pcscd;
let card;
let app;

async function startPcscd() {
  const script = `ip link set lo up && mount --bind "$0/run" /run && exec ${PCSCD} --foreground --config "$0/readers"`;
  pcscd = launch('unshare', [...UNSHARE, 'sh', '-c', script, folder]);
  await until(async () => (await home.json('device', 'list')).some(({ target }) => target === 'Virtual PCD 00 00'));
}

/** Runs `bunkerd device emulate smartcard` beside pcscd. */
async function insertCard() {
  const enter = ['--target', `${pcscd.child.pid}`, '--net', ...(asRoot ? [] : ['--user', '--preserve-credentials'])];
  const emulate = [PROGRAM, 'device', 'emulate', 'smartcard', '--seed', 'card', '--json'];
  const child = spawn('nsenter', [...enter, process.execPath, ...emulate], { env: home.env });
  onCleanup(() => child.kill());
  let said = '';
  child.stderr.on('data', (text) => (said += text));
  const [line] = await once(child.stdout, 'data');
  async function obey(command) {
    const before = said.length;
    child.stdin.write(`${command}\n`);
    await until(() => said.includes(`ok: ${command}`, before), command);
  }
  card = { ...JSON.parse(line), obey, signatures: () => said.split('signing event').length - 1 };
}

const cardIs = (state) => until(async () => (await healthOf(home, 'card')).state === state, `the card to be ${state}`);

async function signApproved(content) {
  const signing = app.signEvent(note(content));
  signing.catch(() => {});
  await approve(home, 'card');
  return signing;
}

describe.skipIf(skip)('a smartcard', () => {
  beforeAll(async () => {
    folder = scratchFolder();
    for (const name of ['run', 'readers']) mkdirSync(join(folder, name));
    copyFileSync(VPCD, join(folder, 'readers/vpcd'));
    home = await newHome();
    home.env.PCSCLITE_CSOCK_NAME = join(folder, 'run/pcscd/pcscd.comm');
    await home.start();
  });

  const attach = (more) => home.call('key.attach', { name: 'card', route: 'smartcard', ...more });

  it('is not attached without pcscd or without a card, and the error says which', async () => {
    expect(await errorOf(attach())).toMatch(/pcscd is not running.*systemctl/);
    await startPcscd();
    expect(await errorOf(attach({ target: '00 00' }))).toMatch(/no card in the reader/);
    expect(await errorOf(attach({ target: 'Acme' }))).toMatch(/No card reader has that name.*Virtual PCD 00 00/);
  });

  it('is found by itself, and signs only with approval, whatever the rules say', async () => {
    await insertCard();
    await until(async () => (await home.json('device', 'list')).some(({ problem }) => problem === null));
    expect(await home.json('key', 'attach', 'card', 'smartcard')).toMatchObject({
      pubkey: card.pubkey,
      ciphers: false,
    });
    app = await pairedSigner(home, { key: 'card', allow: 'sign_event:1,nip44_encrypt' });
    const signing = app.signEvent(note());
    await pendingOf(home, 'card', ({ state }) => state === 'asking');
    expect(card.signatures()).toBe(0);
    await approve(home, 'card');
    expect(isSignedBy(await signing, card.pubkey)).toBe(true);
    expect(await errorOf(app.nip44Encrypt(home.pubkey, 'hi'))).toMatch(/cannot encrypt or decrypt/);
  });

  it.each([
    ['wrong-signature', /invalid signature/],
    ['corrupt-frame', /63 bytes instead of 64/],
    ['reject', /answered 6985/],
  ])('that has the fault %s releases nothing', async (fault, why) => {
    await card.obey(`fault ${fault}`);
    expect(await errorOf(signApproved(fault))).toMatch(why);
    expect((await lastSigning(home, 'card')).error).toMatch(why);
    await card.obey('fault none');
  });

  it.each(['needs-length', 'in-pieces'])('that has the habit %s signs, and only once', async (habit) => {
    await card.obey(`fault ${habit}`);
    const before = card.signatures();
    expect(isSignedBy(await signApproved(habit), card.pubkey)).toBe(true);
    await card.obey('fault none');
    expect(card.signatures()).toBe(before + 1);
  });

  it('with another key is refused', async () => {
    await card.obey('switch-key');
    expect(await errorOf(signApproved('other'))).toMatch(/another key/);
    await card.obey('switch-key');
  });

  it('can be taken out and put back', async () => {
    await card.obey('unplug');
    await until(async () => /no card/.test((await healthOf(home, 'card')).detail));
    expect(await errorOf(signApproved('out'))).toMatch(/no card/);
    await card.obey('plug');
    await cardIs('ready');
    expect(isSignedBy(await signApproved('in'), card.pubkey)).toBe(true);
  });

  it('outlives a restart of pcscd', async () => {
    await pcscd.stop();
    await cardIs('offline');
    await startPcscd();
    await insertCard();
    await cardIs('ready');
    expect(isSignedBy(await signApproved('restarted'), card.pubkey)).toBe(true);
  });

  it('whose applet is not the default one is selected by its AID', async () => {
    await card.obey('fault needs-select');
    expect(await errorOf(attach())).toMatch(/6E00.*--aid/);
    expect(await errorOf(attach({ aid: 'F001020304' }))).toMatch(/no applet has that AID/);
    await home.ok('key', 'attach', 'card', 'smartcard', '--aid', 'F0:62:75:6E:6B:65:72:64');
    expect(isSignedBy(await signApproved('selected'), card.pubkey)).toBe(true);
    expect(await home.stop()).toBe(0);
  });
});
