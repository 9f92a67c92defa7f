import { expect, test } from 'vitest';
import { gainsOf, notesOn, planChange } from '../../src/core/policy/change.ts';
import { formatPolicyFile, formatRule } from '../../src/core/policy/file.ts';
import { allowsPosting, offeredPerms, rulesOfGrant } from '../../src/core/policy/grant.ts';
import { whyNotRemembered } from '../../src/core/policy/remember.ts';
import { effectOf, NOW, rulesOf, sign } from './fixtures.js';

const text = (preset, edition) => rulesOfGrant({ preset, edition }).map(formatRule).join('\n');
const gained = (policy, edition = 1) => gainsOf(rulesOf(policy), edition, NOW)?.rules.map(formatRule);
const allowed = (...kinds) => kinds.map((kind) => `allow sign_event:${kind}`);
const SOCIAL_GAINS = allowed(24242, 9734, 30078, '1234,30024,31234', 1984, 1018, 20);

test('an older preset is known by its rules, and gains what the present one adds', () => {
  expect(gained(text('social', 1))).toEqual(SOCIAL_GAINS);
  expect(gained(text('social', 1).replace('allow sign_event:6,16', ''))).toEqual(SOCIAL_GAINS);
  expect(gained(text('messaging', 1))).toEqual([
    ...SOCIAL_GAINS,
    ...allowed(4),
    'allow nip04_encrypt',
    'allow nip04_decrypt',
  ]);
  expect(gained(text('bot', 1))).toEqual([]);
  expect(gained('allow sign_event:1,1111')).toBeUndefined();
});

test('an app whose leave to read messages was taken away gains none', () => {
  expect(gained(text('messaging', 1).replace('allow nip44_decrypt', ''))).toEqual(SOCIAL_GAINS);
});

test('a rule that the owner removed from the present preset is no gain', () => {
  expect(gained(text('social').replace('allow sign_event:9734', ''), 2)).toEqual([]);
});

test("an upgrade lifts none of the owner's limits, and passes over what they have ruled on", () => {
  const own =
    'allow sign_event:9734 rate=5/1h\ndeny sign_event:1984\nask sign_event:31234\nallow sign_event:20 expires=1h';
  const rules = rulesOf(`${text('social', 1)}\n${own}`);
  const plan = planChange({ rules, guardsOff: ['date'], presetEdition: 1 }, { type: 'upgrade' }, NOW);
  expect(plan).toMatchObject({ kept: rules, removed: [], guardsOff: ['date'], presetEdition: 2 });
  expect(plan.added.map(formatRule)).toEqual(allowed(24242, 30078, '1234,30024', 1018, 20));
  expect(notesOn(plan, NOW).join('\n')).toMatch(/Not added: signing zap requests.*rate=5\/1h.*Rule 15 expires/s);
});

test('no preset allows an HTTP login, or says where private things go', () => {
  for (const kind of [27235, 10013, 10044, 10051, 10063]) expect(text('messaging')).not.toContain(`${kind}`);
});

test.each([
  ['', false],
  ['nip44_decrypt,sign_event:22242', false],
  ['sign_event:1', true],
  ['sign_event:0-9', true],
  ['sign_event', true],
])('asking for "%s" is enough to post: %s', (perms, enough) => {
  expect(allowsPosting(offeredPerms(perms))).toBe(enough);
});

test('a destructive kind must be named, and is marked when an app asks for it', () => {
  for (const kind of [9001, 9005, 9008, 30617, 30618, 15128, 35128, 32267, 30063, 28936, 10013, 10044, 10051, 10063]) {
    expect(effectOf('allow sign_event\nallow sign_event:9000-39999', sign(kind))).toBe('ask');
    expect(effectOf(`allow sign_event:${kind}`, sign(kind))).toBe('allow');
    expect(offeredPerms(`sign_event:${kind}`)[0].sensitive).toBe(true);
  }
});

test('`also` goes through a policy file, counts towards a limit, and takes only what the rule leaves out', () => {
  const policy = 'allow sign_event:9000-9010 rate=5/1h also=9001,9005';
  expect(rulesOf(formatPolicyFile({ rules: rulesOf(policy), guardsOff: [] }))).toEqual(rulesOf(policy));
  expect([9001, 9008].map((kind) => effectOf(policy, sign(kind)))).toEqual(['allow', 'ask']);
  expect(whyNotRemembered(sign(9001), rulesOf(policy), NOW)).toMatch(/lift the limit/);
  for (const line of ['allow sign_event:1-9 also=9001', 'deny sign_event also=9001', 'allow nip44_decrypt also=0']) {
    expect(() => rulesOf(line)).toThrow(/"also" takes only/);
  }
  expect(() => rulesOf('allow sign_event also=')).toThrow(/"also" takes only/);
});
