import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { beforeAll, describe, expect, it } from 'vitest';
import { encodeAnimatedQr, encodeStaticQr } from '../../../dist/core/devices/nsealr/frames.js';
import { Terminal } from '../../../scripts/terminal.js';
import { isSignedBy, note } from '../../support/app.js';
import { onCleanup, PROGRAM, runningHome, until } from '../../support/home.js';
import { scan } from '../../tui/tui.js';
import { approve, attached, attachTo, errorOf, lastSigning, pendingOf, recordedFault } from '../rig.js';

let home;
beforeAll(async () => {
  home = await runningHome();
});

/** Has the app ask, approves, and shows the code to the vault. `codes` are the vault's answer. */
async function showToVault({ device, name, app }, content = 'hello') {
  const signing = app.signEvent(note(content));
  signing.catch(() => {});
  const { id } = await approve(home, name);
  const prompt = await until(async () => (await home.call('qr.list')).find((it) => it.id === id));
  await device.obey(encodeStaticQr(prompt.request));
  return { signing, id, prompt, codes: device.shown.splice(0) };
}

const answer = (...codes) => home.call('qr.answer', { text: codes.join('\n') });

describe('a QR vault', () => {
  it('signs from the command line: show | vault | answer', async () => {
    const vault = ['device', 'emulate', 'qr', '--seed', 'pipe'];
    const { npub } = await home.json(...vault);
    const { name, pubkey, app } = await attachTo(home, 'qr', npub);
    const signing = app.signEvent(note('across the gap'));
    await pendingOf(home, name, ({ state }) => state === 'asking');
    expect((await home.run('device', 'qr', 'show')).stderr).toMatch(/Approve one first/);
    const { id } = await approve(home, name);
    await pendingOf(home, name, ({ detail }) => /waiting for the device.*QR/.test(detail));

    const frames = await home.ok('device', 'qr', 'show', '--animated');
    expect(frames).toMatch(/^nsealr1a:/);
    const scanned = await home.run(...vault, { input: frames });
    const saved = Buffer.from(`\ufeff${scanned.stdout.replace('\n', '\r\n')}`, 'utf16le');
    expect(await home.ok('device', 'qr', 'answer', { input: saved })).toContain(id);
    expect(isSignedBy(await signing, pubkey)).toBe(true);
    const [shown] = /(?<=digest )\w{64}/.exec(scanned.stderr);
    expect(await lastSigning(home, name)).toMatchObject({ route: 'qr', by: 'owner', notes: { deviceDigest: shown } });
  });

  it("takes frames from a camera that never stops, with progress, and a misread doesn't end the request", async () => {
    const vault = await attached(home, 'qr');
    const { signing, codes } = await showToVault(vault, 'x'.repeat(512));
    expect(codes).toHaveLength(5);
    const child = spawn(process.execPath, [PROGRAM, 'device', 'qr', 'answer'], { env: home.env });
    onCleanup(() => child.kill());
    let progress = '';
    child.stderr.on('data', (text) => (progress += text));
    const seen = [codes[3], codes[3], codes[0].slice(0, -1), codes[4], codes[2], codes[1], codes[0]];
    child.stdin.write(seen.map((code) => `QR-Code:${code}\n`).join(''));
    expect(await once(child, 'close')).toEqual([0, null]);
    expect(progress).toMatch(/^1 of 5 frames\n.*corrupt.*\n2 of 5 frames\n3 of 5 frames\n4 of 5 frames\n$/);
    expect(isSignedBy(await signing, vault.pubkey)).toBe(true);
    await recordedFault(home, undefined, /^qr: dropped a corrupt code/);
  });

  it('is shown a code that scans: still where there is room, and animated where there is less', async () => {
    const vault = await attached(home, 'qr');
    const { signing, prompt } = await showToVault(vault);
    const show = (columns, rows) => {
      // The shell stays, because a PTY loses what is unread when its program exits.
      const args = ['-c', '"$@"; read line', 'sh', process.execPath, PROGRAM, 'device', 'qr', 'show'];
      const terminal = new Terminal('sh', args, { env: { ...home.env, NO_COLOR: '' }, columns, rows });
      onCleanup(() => terminal.program.kill());
      return terminal;
    };
    const [roomy, small, tiny] = [show(100, 50), show(80, 32), show(100, 12)];
    expect(await until(() => scan(roomy, 'light'))).toBe(encodeStaticQr(prompt.request));
    await tiny.see('needs a terminal of at least');

    await until(async () => {
      await vault.device.obey(scan(small) ?? '');
      return vault.device.shown.length > 0;
    }, 'the vault to read every frame');
    expect((await answer(...vault.device.shown)).state).toBe('signed');
    expect(isSignedBy(await signing, vault.pubkey)).toBe(true);
    await small.see('device qr answer');
  });

  it.each([
    ['fault wrong-signature', /invalid signature/],
    ['fault altered-event', /altered the event/],
    ['fault reject', /rejected on the device/],
    ['switch-key', /another key/],
  ])('releases nothing after %s', async (command, why) => {
    const vault = await attached(home, 'qr');
    await vault.device.obey(command);
    const { signing, codes } = await showToVault(vault);
    expect(await answer(...codes)).toMatchObject({ state: 'failed', problem: expect.stringMatching(why) });
    expect(await errorOf(signing)).toMatch(why);
    expect((await lastSigning(home, vault.name)).error).toMatch(why);
  });

  it("sets aside an answer to a request that has ended, and the request's own code", async () => {
    const vault = await attached(home, 'qr');
    const old = await showToVault(vault, 'old');
    await home.call('pending.decide', { items: [{ id: old.id }], effect: 'deny' });
    expect(await errorOf(old.signing)).toMatch(/denied|cancel/);
    const next = await showToVault(vault, 'next');
    expect(await answer(...old.codes)).toMatchObject({ state: 'waiting', problem: expect.stringMatching(/late/) });
    await recordedFault(home, undefined, new RegExp(old.id));
    expect((await answer(...encodeAnimatedQr(next.prompt.request))).problem).toMatch(/the request's code/);
    expect((await answer('hello')).problem).toMatch(/not an nSealr code/);
    expect(await answer(...next.codes, ...next.codes)).toMatchObject({ state: 'signed', id: next.id });
    expect((await next.signing).content).toBe('next');
  });

  it('is not asked for what it would refuse', async () => {
    const { pubkey, app } = await attached(home, 'qr');
    const tags = Array(8).fill(['p', pubkey]);
    expect(await errorOf(app.signEvent(note('x'.repeat(513))))).toMatch(/513 bytes, and the limit is 512/);
    expect(await errorOf(app.signEvent(note('', { tags })))).toMatch(/7\d\d bytes, and the limit is 704/);
    expect(await errorOf(app.nip04Encrypt(pubkey, 'hi'))).toMatch(/cannot encrypt or decrypt/);
  });
});
