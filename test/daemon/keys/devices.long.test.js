// What every connected device has in common, once for each route.
import { beforeAll, describe, expect, it } from 'vitest';
import {
  attached,
  attachTo,
  errorOf,
  healthOf,
  lacksSerial,
  lastSigning,
  pendingOf,
  recordedFault,
} from '../../signers/rig.js';
import { isSignedBy, note, pairedSigner } from '../../support/app.js';
import { PASSPHRASE, runningHome, until } from '../../support/home.js';

const noSerial = lacksSerial('serial device');

const FAULTS = {
  nsd: {
    'wrong-signature': /invalid signature/,
    'corrupt-frame': /corrupt signature/,
    'endless-line': /endless line/,
    reject: /rejected on the device/,
  },
  'nsealr-serial': {
    'wrong-signature': /invalid signature/,
    'altered-event': /altered the event: its content/,
    'corrupt-frame': /corrupt frame/,
    'endless-line': /endless line/,
    'error-frame': /malformed_frame/,
    'signing-disabled': /signing_disabled/,
    reject: /rejected on the device/,
  },
  bunker: {
    'wrong-signature': /invalid signature/,
    'altered-event': /altered the event: its content/,
    'corrupt-frame': /corrupt event/,
    reject: /upstream signer refused: rejected/,
  },
};

let home;
beforeAll(async () => {
  home = await runningHome();
});

const cancel = async (name) => {
  const { id } = await pendingOf(home, name);
  await home.call('pending.decide', { items: [{ id }], effect: 'deny' });
};

for (const [route, faults] of Object.entries(FAULTS)) {
  describe.skipIf(noSerial && route !== 'bunker').concurrent(route, () => {
    it('signs for a real client, and records the route', async () => {
      const { device, name, app } = await attached(home, route);
      const template = note('e\u0301 "quoted"\r\n🤙', { tags: [['t', 'x'], []] });
      const event = await app.signEvent(template);
      expect(event).toMatchObject(template);
      expect(isSignedBy(event, device.puppet.key.pubkey)).toBe(true);
      expect(await lastSigning(home, name)).toMatchObject({ route, decision: 'allow', eventId: event.id });
    });

    it('passes on no bad answer, records each, and signs again afterwards', async () => {
      const { device, name, pubkey, app } = await attached(home, route);
      for (const [fault, why] of Object.entries(faults)) {
        await device.obey(`fault ${fault}`);
        expect(await errorOf(app.signEvent(note(fault)))).toMatch(why);
        const record = await lastSigning(home, name);
        expect(record.error).toMatch(why);
        expect(record.eventId).toBeFalsy();
        await device.obey('fault none');
        expect(isSignedBy(await app.signEvent(note(`after ${fault}`)), pubkey)).toBe(true);
      }
    });

    it('gives the device one request at a time, while other identities carry on', async () => {
      const { device, name, pubkey, app } = await attached(home, route, { manual: true });
      const signed = ['one', 'two', 'three'].map((content) => app.signEvent(note(content)));
      await device.prompted(1);
      await pendingOf(home, name, ({ detail }) => /^waiting for the device \(2 more queued\)/.test(detail));
      const other = await pairedSigner(home, { key: 'main', allow: 'sign_event:1' });
      expect(isSignedBy(await other.signEvent(note()), home.pubkey)).toBe(true);
      for (const count of [1, 2, 3]) {
        await device.prompted(count);
        await device.obey('approve');
      }
      expect((await Promise.all(signed)).map((it) => isSignedBy(it, pubkey) && it.content)).toEqual([
        'one',
        'two',
        'three',
      ]);
    });

    it('fails a request when the device goes, and recovers when it comes back', async () => {
      const { device, name, pubkey, app } = await attached(home, route, { manual: true });
      const interrupted = errorOf(app.signEvent(note('during')));
      await device.prompted(1);
      await device.unplug();
      expect(await interrupted).toMatch(/unplugged|cannot be reached/);
      const refusal = await errorOf(app.signEvent(note('while away')));
      expect(refusal).toMatch(/not plugged in|cannot be reached/);
      expect(refusal).not.toMatch(/\//);
      expect(await app.getPublicKey()).toBe(pubkey);
      expect((await healthOf(home, name)).state).toBe('offline');

      await device.obey('auto');
      await device.plug();
      await until(async () => (await healthOf(home, name)).state === 'ready');
      expect(isSignedBy(await app.signEvent(note('back')), pubkey)).toBe(true);
    });

    it('refuses a device that now holds another key, before it prompts', async () => {
      const { device, name, pubkey, app } = await attached(home, route);
      await device.obey('switch-key');
      expect(await errorOf(app.signEvent(note()))).toBe(
        'the device now holds another key than the one that was attached',
      );
      expect(device.prompts()).toEqual([]);
      expect(await healthOf(home, name)).toMatchObject({
        state: 'offline',
        detail: expect.stringContaining('another key'),
      });
      await device.obey('switch-key');
      expect(isSignedBy(await app.signEvent(note('again')), pubkey)).toBe(true);
    });

    it('drops and records a late answer to an older request', async () => {
      const { device, name, pubkey, app } = await attached(home, route, { fault: 'late-answer' });
      const old = errorOf(app.signEvent(note('old')));
      await device.prompted(1);
      await cancel(name);
      expect(await old).toMatch(/denied|cancel/);
      await device.obey('fault none');
      const event = await app.signEvent(note('new'));
      expect([event.content, isSignedBy(event, pubkey)]).toEqual(['new', true]);
      await recordedFault(home, name, /late/);
    });

    it('releases nothing to an app that was revoked while the device waited', async () => {
      const { device, name, app } = await attached(home, route, { manual: true });
      const answer = errorOf(app.signEvent(note()));
      await device.prompted(1);
      await home.ok('client', 'revoke', app.clientPubkey);
      await device.obey('approve');
      expect(await answer).toMatch(/revoked/);
      await recordedFault(home, name, /late/);
      expect(await lastSigning(home, name)).toMatchObject({ decision: 'deny' });
    });

    it('says so when the device does not answer', async () => {
      const { device, app } = await attached(home, route);
      await device.obey('fault silent');
      expect(await errorOf(app.signEvent(note()))).toMatch(/does not answer/);
    });

    it("refuses what exceeds the identity's limits before any prompt", async () => {
      const { device, name, app } = await attached(home, route);
      await home.call('key.setLimits', { name, limits: { contentBytes: 10, kinds: [[1, 1]] } });
      expect(await errorOf(app.signEvent(note('é'.repeat(6))))).toMatch(/12 bytes, and the limit is 10/);
      expect(await errorOf(app.signEvent(note('+', { kind: 7 })))).toMatch(/kind 7 is outside/);
      expect(device.prompts()).toEqual([]);
    });
  });
}

describe.skipIf(noSerial)('with the whole daemon', () => {
  it('two identities on one port share its queue', async () => {
    const first = await attached(home, 'nsd');
    await first.device.obey('switch-key');
    const second = await attachTo(home, 'nsd', first.device.target);
    expect(isSignedBy(await second.app.signEvent(note()), second.pubkey)).toBe(true);
    expect(await errorOf(first.app.signEvent(note()))).toMatch(/another key/);
  });

  it('a lock releases nothing from any device, and signing resumes after it', async () => {
    const all = await Promise.all(Object.keys(FAULTS).map((route) => attached(home, route, { manual: true })));
    const answers = all.map(({ app }) => errorOf(app.signEvent(note('locked out'))));
    for (const { device } of all) await device.prompted(1);
    await home.call('lock');
    for (const { device } of all) await device.obey('approve').then(() => device.obey('auto'));
    for (const answer of answers) expect(await answer).toMatch(/locked/);

    const waiting = all.map(({ app }) => app.signEvent(note('while locked')));
    for (const { name } of all) await pendingOf(home, name, ({ state }) => state === 'locked');
    expect(all.map(({ device }) => device.prompts().length)).toEqual([1, 1, 1]);
    await home.call('unlock', { passphrase: PASSPHRASE });
    for (const [i, { pubkey }] of all.entries()) expect(isSignedBy(await waiting[i], pubkey)).toBe(true);
  });

  it('an expired request releases nothing', async () => {
    const hasty = await runningHome({ config: '[approvals]\ntimeout = "1s"' });
    const { device, name, app } = await attached(hasty, 'nsd', { manual: true });
    // On a busy machine a request can expire before it reaches the device, which then has nothing to answer.
    await until(async () => {
      expect(await errorOf(app.signEvent(note(`${Math.random()}`)))).toMatch(/expired/);
      return device.prompts().length > 0;
    });
    await device.obey('approve');
    await recordedFault(hasty, name, /late/);
    expect(await lastSigning(hasty, name)).toMatchObject({ decision: 'deny', by: 'timeout' });
  });

  it('stops cleanly with devices open, and its transcript verifies', async () => {
    expect(await home.stop()).toBe(0);
    expect((await home.run('log', 'verify')).code).toBe(0);
  });
});
