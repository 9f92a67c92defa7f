import { beforeAll, describe, expect, test } from 'vitest';
import { notesOnGrant } from '../../../src/core/devices/limit-notes.ts';
import { isSignedBy, note, WireApp } from '../../support/app.js';
import { runningHome } from '../../support/home.js';

const PRIMAL = 10_000_300;

test.each([
  ['local', {}, `sign_event:1,${PRIMAL}`, undefined],
  ['local', {}, 'sign_event,nip44_decrypt', undefined],
  ['local', {}, 'sign_event:60000-70000', 'refuses 65536-70000 whatever'],
  ['local', { kinds: [[6, 7]] }, 'sign_event:1-9', 'only kinds 6-7, so it refuses 1-5,8-9 whatever'],
  ...['nsd', 'nsealr-serial', 'smartcard', 'qr', 'bunker'].map((route) => [
    route,
    {},
    `sign_event:1,${PRIMAL}`,
    `hw (${route}) signs only kinds 0-65535, so it refuses ${PRIMAL} whatever`,
  ]),
  ['nsd', { kinds: [[PRIMAL, PRIMAL]] }, `sign_event:${PRIMAL}`, undefined],
  ['qr', {}, 'nip44_decrypt', 'cannot encrypt or decrypt'],
])('a %s key with limits %j, allowed %s: %s', (route, limits, allow, words) => {
  const first = notesOnGrant({ name: 'hw', route, limits }, { allow }).find((it) => it.startsWith('The key'));
  expect(first).toEqual(words && expect.stringContaining(words));
});

describe('a local key', () => {
  let home;
  beforeAll(async () => {
    home = await runningHome();
  });

  test('signs kind 10000300 under an approval, and under the rule that remembers it', async () => {
    const app = await WireApp.paired(home, { allow: 'sign_event' });
    const approved = app.sign(note('balance', { kind: PRIMAL }));
    await home.call('pending.decide', { items: await home.pending(1), effect: 'allow', remember: 'always' });
    for (const event of [await approved, await app.sign(note('pay', { kind: PRIMAL }))]) {
      expect([event.kind, isSignedBy(event, home.pubkey)]).toEqual([PRIMAL, true]);
    }
  });

  test('has its limit named by a rule that goes past it, and by no deny rule', async () => {
    const client = (await WireApp.paired(home)).pubkey;
    const { stderr } = await home.run('policy', 'allow', client, 'sign_event:70000');
    expect(stderr).toContain('signs only kinds 0-65535,10000300, so it refuses 70000');
    const notes = async (method, change) => (await home.call(method, { client, change })).notes.join();
    expect(await notes('policy.dryRun', { type: 'import', text: 'ask sign_event:80000' })).toContain('refuses 80000');
    expect(await notes('policy.change', { type: 'add', effect: 'deny', perms: 'sign_event:90000' })).toBe('');
  });
});
