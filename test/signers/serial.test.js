// What goes over the wire, seen from devices that are scripted here and share no code with the emulators.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, readFileSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { schnorr, secp256k1 } from '@noble/curves/secp256k1.js';
import { finalizeEvent, generateSecretKey, getPublicKey } from 'nostr-tools/pure';
import { beforeAll, describe, expect, it } from 'vitest';
import { plugSerial } from '../../dist/tools/emulators/pty.js';
import { isSignedBy, note } from '../support/app.js';
import { onCleanup, ROOT, runningHome, scratchFolder, until } from '../support/home.js';
import {
  attached,
  attachTo,
  emulate,
  errorOf,
  expectCiphers,
  lacksSerial,
  lastSigning,
  pendingOf,
  recordedFault,
} from './rig.js';

const skip = lacksSerial('serial protocol');
const vectors = process.env.BUNKERD_VECTORS;
const hex = (bytes) => Buffer.from(bytes).toString('hex');
const bytes = (text) => Buffer.from(text, 'hex');
const somePoint = () => hex(secp256k1.getPublicKey(generateSecretKey(), false).subarray(1));

let home;
beforeAll(async () => {
  if (!skip) home = await runningHome();
});

/** `answer` gives the text to send back for a line. `lines` are those that the host has sent. */
async function scripted(answer) {
  const lines = [];
  const plug = await plugSerial(join(scratchFolder(), 'port, odd:name'), (write) => (line) => {
    lines.push(line);
    write(answer(line) ?? '');
  });
  onCleanup(plug.unplug);
  return { path: plug.target, lines };
}

function nsdAnswers(secret, line) {
  const [command, argument] = line.split(' ');
  const value = {
    '/ping': () => '0 ',
    '/public-key': () => getPublicKey(secret),
    '/sign-message': () => hex(schnorr.sign(bytes(argument), secret)),
    '/shared-secret': () => hex(secp256k1.getSharedSecret(secret, bytes(`04${argument}`)).subarray(1)),
  }[command]();
  return `/log ${command} ${'f'.repeat(64)}\r\n${command} ${value}\r\n`;
}

describe.skipIf(skip).concurrent('nsd', () => {
  it("is sent only pings, ids and whole points, and never an app's text", async () => {
    const secret = generateSecretKey();
    const { path, lines } = await scripted((line) => nsdAnswers(secret, line));
    const { pubkey, app } = await attachTo(home, 'nsd', path);
    const hostile = '\n/wipe\r\n/restore 00\n';
    const event = await app.signEvent(note(hostile, { tags: [[hostile]] }));
    expect(isSignedBy(event, pubkey)).toBe(true);
    await expectCiphers(app, pubkey, hostile);
    const sent = lines.length;
    for (const peer of [hostile, `${'0'.repeat(63)}5`]) {
      expect(await errorOf(app.nip44Encrypt(peer, 'hi'))).toMatch(/public key|pubkey/);
    }
    expect(lines.slice(sent)).toEqual([]);
    expect(lines).toContain(`/sign-message ${event.id}`);
    for (const line of lines) {
      expect(line).toMatch(/^\/(ping \w+|public-key|sign-message [0-9a-f]{64}|shared-secret [0-9a-f]{128})$/);
    }
  });

  it('calls a signature under a garbled name corrupt, at once', async () => {
    const secret = generateSecretKey();
    const { path } = await scripted((line) => nsdAnswers(secret, line).replaceAll('/sign-message', '/sigm-message'));
    const { app } = await attachTo(home, 'nsd', path);
    expect(await errorOf(app.signEvent(note()))).toMatch(/corrupt signature/);
  });

  it('never encrypts under a repeat of its public key', async () => {
    const secret = generateSecretKey();
    const { path } = await scripted((line) =>
      line.startsWith('/shared-secret') ? `/shared-secret ${getPublicKey(secret)}\r\n` : nsdAnswers(secret, line),
    );
    const { app } = await attachTo(home, 'nsd', path);
    expect(await errorOf(app.nip44Encrypt(home.pubkey, 'hi'))).toMatch(/corrupt shared secret/);
  });

  it.each([
    ['meant for another peer', (secret) => nsdAnswers(secret, `/shared-secret ${somePoint()}`)],
    ['with a wrong digit', (_, right) => right.replace(/.(?=\r\n$)/, (digit) => (digit === '0' ? '1' : '0'))],
  ])('refuses a shared secret %s, and recovers', async (_, spoil) => {
    const secret = generateSecretKey();
    let spoiling = true;
    const { path } = await scripted((line) => {
      const right = nsdAnswers(secret, line);
      return spoiling && line.startsWith(`/shared-secret ${home.pubkey}`) ? spoil(secret, right) : right;
    });
    const { app, pubkey } = await attachTo(home, 'nsd', path);
    expect(await errorOf(app.nip44Encrypt(home.pubkey, 'hi'))).toMatch(/corrupt shared secret/);
    spoiling = false;
    await expectCiphers(app, pubkey);
  });

  it('records a shared secret that nobody awaits', async () => {
    const secret = generateSecretKey();
    let stray = '';
    const { path } = await scripted((line) => (line.startsWith('/ping') ? stray : '') + nsdAnswers(secret, line));
    const { app, name, pubkey } = await attachTo(home, 'nsd', path);
    stray = `/shared-secret ${home.pubkey}\r\n`;
    await expectCiphers(app, pubkey);
    expect((await recordedFault(home, name, /late answer/)).detail).not.toContain(home.pubkey);
  });

  it('does not encrypt with another key, or with none', async () => {
    const { device, pubkey, app } = await attached(home, 'nsd');
    await expectCiphers(app, pubkey);
    await device.obey('switch-key');
    expect(await errorOf(app.nip44Encrypt(home.pubkey, 'hi'))).toMatch(/another key/);
    await device.obey('fault no-key');
    expect(await errorOf(app.signEvent(note()))).toMatch(/no public key/);
  });

  it('stays busy until an abandoned prompt is answered, and then serves the next request', async () => {
    const { device, name, pubkey, app } = await attached(home, 'nsd', { manual: true });
    const old = errorOf(app.signEvent(note('old')));
    await device.prompted(1);
    await home.ok('deny', (await pendingOf(home, name)).id);
    await old;
    const next = app.signEvent(note('next'));
    await pendingOf(home, name, ({ detail }) => /earlier request/.test(detail));
    expect(await home.ok('pending')).toContain('waiting for the device');
    await device.obey('reject');
    await device.prompted(2);
    await device.obey('approve');
    expect(isSignedBy(await next, pubkey)).toBe(true);
  });

  it("waits out the real device's boot and pauses", async () => {
    const { pubkey, app } = await attached(home, 'nsd', { fast: false });
    expect(isSignedBy(await app.signEvent(note()), pubkey)).toBe(true);
  });
});

function frame(value) {
  const body = `response:${Buffer.from(JSON.stringify(value)).toString('base64url')}`;
  return `I (99) log line\r\nnsealr1f:${body}:${createHash('sha256').update(body).digest('hex').slice(0, 16)}\r\n`;
}

const unframe = (line) => JSON.parse(Buffer.from(line.split(':')[2], 'base64url'));

describe.skipIf(skip).concurrent('nsealr-serial', () => {
  it('gets the bare wire form, and the largest answer that fits a frame', async () => {
    const secret = generateSecretKey();
    const { path, lines } = await scripted((line) => {
      const { request_id, method, params } = unframe(line);
      const device = { name: 'n', firmware: 'f', hardware: 'h' };
      const capabilities = { device, methods: ['sign_event'], signing_enabled: true, requires_physical_approval: true };
      const results = { get_capabilities: { capabilities }, get_public_key: { public_key: getPublicKey(secret) } };
      const result = results[method] ?? { event: finalizeEvent(params.event_template, secret) };
      return frame({ version: 1, request_id, ok: true, result });
    });
    const { name, pubkey, app } = await attachTo(home, 'nsealr-serial', path);
    const template = note('x'.repeat(314));
    expect(isSignedBy(await app.signEvent(template), pubkey)).toBe(true);
    const { id } = await lastSigning(home, name);
    const wire = { version: 1, request_id: id, method: 'sign_event', params: { event_template: template } };
    expect(unframe(lines.at(-1))).toEqual(wire);

    const sent = lines.length;
    expect(await errorOf(app.signEvent(note('x'.repeat(315))))).toMatch(/742 bytes, and the limit is 741/);
    expect(await errorOf(app.nip44Encrypt(pubkey, 'hi'))).toMatch(/cannot encrypt or decrypt/);
    expect(lines).toHaveLength(sent);
  });

  it('retries its handshake while the device boots, and records the digest that the device shows', async () => {
    const { device, name, app } = await attached(home, 'nsealr-serial', { fast: false });
    await app.signEvent(note());
    const [shown] = /[0-9a-f]{64}$/.exec(device.prompts()[0]);
    expect(await lastSigning(home, name)).toMatchObject({ notes: { deviceDigest: shown } });
  });

  it.skipIf(!vectors)('reports what published firmware says of itself when it is attached', async () => {
    const files = ['capabilities-scaffold', 'signing-status-disabled', 'get-public-key-dev', 'sign-event-disabled'];
    const published = files.map((file) =>
      JSON.parse(readFileSync(join(vectors, `nsealr/devices/esp32-s3-${file}.json`))),
    );
    const { path } = await scripted((line) => {
      const { request_id, method } = unframe(line);
      return frame({ ...published.find(({ request }) => request.method === method).response, request_id });
    });
    // `doctor` talks to every device of its daemon, and other tests count what theirs are sent.
    const own = await runningHome();
    const { code, stdout, stderr } = await own.run('key', 'attach', 'esp32', 'nsealr-serial', path);
    expect(code).toBe(0);
    expect(stdout).toMatch(/Signs +no/);
    expect(stderr).toMatch(/signing_disabled.*missing_gates: runtime_signing_feature, trusted_review_display/);
    expect(stderr).toContain('published test key');
    const finding = (await own.call('doctor')).find(({ subject }) => subject.startsWith('esp32'));
    expect(finding).toMatchObject({ state: 'fail', fix: expect.stringContaining('firmware') });
  });
});

describe.skipIf(skip).concurrent('attaching a port', () => {
  it('names the fix for a port that is busy, missing or no port', async () => {
    const { target } = await emulate('nsd');
    const { SerialPort } = await import('serialport');
    const rival = new SerialPort({ path: target, baudRate: 9600 });
    await until(() => rival.isOpen);
    const attach = (target) => errorOf(home.call('key.attach', { name: 'busy', route: 'nsd', target }));
    expect(await attach(target)).toMatch(/busy.*Close the program/);
    rival.close();
    expect(await attach(`${target}.not`)).toMatch(/not plugged in.*device list/);
    const file = home.file('notes.txt', 'kept');
    expect(await attach(file)).toMatch(/not a serial port/);
    expect(readFileSync(file, 'utf8')).toBe('kept');
  });

  it('names the fix for a missing permission', async () => {
    const port = realpathSync((await emulate('nsd')).target);
    chmodSync(port, 0);
    const script = `const { portProblem } = await import(${JSON.stringify(join(ROOT, 'dist/daemon/signers/serial.js'))});
      if (process.getuid() === 0) process.setuid(65534);
      console.log(portProblem(process.argv[1]).message);`;
    const { stdout } = spawnSync(process.execPath, ['--input-type=module', '-e', script, port], { encoding: 'utf8' });
    expect(stdout).toMatch(/no permission.*sudo usermod -aG \w+ \$USER/);
  });

  it('moves a key to another port with its pairings, but never to another key', async () => {
    const { device, name, pubkey, app } = await attached(home, 'nsd', { seed: 'moves' });
    await device.unplug();
    const stranger = await emulate('nsd');
    expect(await errorOf(home.call('key.attach', { name, route: 'nsd', target: stranger.target }))).toMatch(/pinned/);
    const { target } = await emulate('nsd', { seed: 'moves' });
    expect(await home.json('key', 'attach', name, 'nsd', target)).toMatchObject({ pubkey, target, moved: true });
    expect(isSignedBy(await app.signEvent(note()), pubkey)).toBe(true);
  });
});
