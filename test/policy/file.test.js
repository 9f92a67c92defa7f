import { describe, expect, test } from 'vitest';
import { notesOn, planChange } from '../../src/core/policy/change.ts';
import { formatPolicyFile, formatRule, parsePolicyFile } from '../../src/core/policy/file.ts';
import { PRESETS } from '../../src/core/policy/presets.ts';
import { FRIEND, NOW, rulesOf } from './fixtures.js';

const lines = (text) => parsePolicyFile(text, NOW).rules.map(formatRule);

describe('a policy file', () => {
  test('reads back as it was written', () => {
    const policy = parsePolicyFile(
      `deny nip04_decrypt peer=${FRIEND}
       ask sign_event:30000-39999,5 expires=90m
       allow sign_event:27235 host=*.bücher.example:8443 http-method=post uses=3 rate=5/90s
       guard date off`,
      NOW,
    );
    policy.rules.push(...PRESETS.flatMap((preset) => preset.rules));
    const text = formatPolicyFile(policy);
    expect(text).toContain('ask sign_event:5,30000-39999 expires=2026-03-01T13:30:00Z');
    expect(text).toContain('host=*.xn--bcher-kva.example:8443 http-method=POST uses=3 rate=5/1m30s');
    const again = parsePolicyFile(text, NOW + 1000);
    expect(again.rules).toEqual(expect.arrayContaining(policy.rules));
    expect(formatPolicyFile(again)).toBe(text);
  });

  test.each([
    'ALLOW Sign_Event:7,1 RATE=60/H',
    '\ufeff\tallow\tsign_event : 1, 7 \t rate = "60 / 1 hour"  # notes\r\n\r\n',
    'allow\u00a0sign_event：１，７\u200b rate=“60/1h”',
  ])('may be typed as %j', (text) => {
    expect(lines(text)).toEqual(['allow sign_event:1,7 rate=60/1h']);
  });

  test.each([
    ['dney sign_event:5', /Line 2 .*starts with allow, ask, deny or guard/],
    ['deny sign_event 5', /is not a permission/],
    ['deny sign_event:1 7', /not a kind/],
    ['deny', /Name what to sign/],
    ['allow sign_event:1 hots=a.example', /"hots" is not an option/],
    ['deny sign_event:1 host=a.example', /Only logins have a host/],
    ['deny sign_event:1 peer=self', /sign_event has none/],
    ['allow sign_event:27235 host=a.example/upload', /whole host, not a path/],
    ['allow sign_event:27235 host=', /not a host/],
    ['allow sign_event:27235 host=a.example host=b.example', /given twice/],
    ['deny sign_event:1 uses=3', /Only an allow rule/],
    ['allow sign_event:1 uses=1,000', /whole number/],
    ['allow sign_event:1 rate=60', /not a rate/],
    ['allow sign_event:1 expires=01/02/2027', /not a date/],
    ['allow sign_event:1 expires=2027-02-30', /not a date/],
    ['guard lits off', /no guard called "lits"/],
  ])('is refused whole for %j', (line, message) => {
    expect(() => lines(`allow sign_event:1\n${line}`)).toThrow(message);
  });

  test('is refused when empty, and a wrong file is not quoted', () => {
    expect(() => lines(' \n')).toThrow(/empty/);
    expect(lines('# nothing')).toEqual([]);
    expect(() => lines('hunter2')).toThrow(/^(?!.*hunter2)/);
  });
});

describe('a change', () => {
  const plan = (text, change, used = 0) =>
    planChange({ rules: rulesOf(text).map((rule) => ({ ...rule, used })), guardsOff: [] }, change, NOW);
  const add = (effect, perms, options = {}) => ({ type: 'add', effect, perms, options });
  const ids = (rules) => rules.map((rule) => rule.id);

  test('importing the same file again refills nothing', () => {
    const text = 'allow sign_event:1 uses=3';
    expect(plan(text, { type: 'import', text }, 3)).toMatchObject({ kept: [{ used: 3 }], added: [], removed: [] });
  });

  test('granting uses again does refill them', () => {
    const { removed, added } = plan('allow sign_event:1 uses=3', add('allow', 'sign_event:1', { uses: '3' }), 3);
    expect([ids(removed), added.map(formatRule)]).toEqual([[1], ['allow sign_event:1 uses=3']]);
  });

  test('a new limit replaces the rule that it restates', () => {
    const { removed, kept } = plan('allow sign_event:1, sign_event:7', add('allow', 'sign_event:1', { rate: '1/m' }));
    expect([ids(removed), ids(kept)]).toEqual([[1], [2]]);
  });

  test('a preset replaces the allow rules and keeps the stricter ones', () => {
    const { removed, kept } = plan('allow sign_event\ndeny sign_event:5\nask sign_event:7', {
      type: 'apply',
      preset: 'bot',
    });
    expect([ids(removed), ids(kept)]).toEqual([[1], [2, 3]]);
  });

  test('says when an older rule makes a new one idle', () => {
    const notes = (text, change) => notesOn(plan(text, change), NOW);
    expect(notes('ask sign_event:0-9', add('allow', 'sign_event:1'))).toEqual([
      expect.stringMatching(/^Rule 1 .* still wins/),
    ]);
    expect(notes('allow sign_event', add('allow', 'sign_event:1', { uses: '1' }))).toEqual([
      expect.stringMatching(/no limit/),
    ]);
    expect(notes('allow sign_event', add('allow', 'sign_event:0', { uses: '1' }))).toEqual([]);
    expect(notes('deny sign_event:5', add('allow', 'sign_event:1-9'))).toEqual([
      'A wide rule leaves out what is sensitive: the follow list (3) and deletions (5).',
      'To allow such a kind, name it: `bunkerd policy allow CLIENT sign_event:3`.',
    ]);
  });
});
