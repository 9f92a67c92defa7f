import { expect, test } from 'vitest';
import { formatRule, parsePolicyFile } from '../../src/core/policy/file.ts';
import { checkGrant, offeredPerms, rulesOfGrant } from '../../src/core/policy/grant.ts';
import { buildRules } from '../../src/core/policy/options.ts';

const kindsOf = (list) => buildRules('allow', `sign_event:${list}`, {}, 0)[0].kinds.map(([kind]) => kind);

test.each([
  ['30,023', 30023],
  ['30, 023', 30023],
  ['1,7,30,023', 30023],
  ['10,000,300', 10000300],
  ['30,000-39,999', 30000],
  ['9,734', 9734],
  ['1,111', 1111],
  ['27,235', 27235],
  ['38,383', 38383],
])('%s asks whether %i was meant', (list, kind) => {
  const question = `mean kind ${kind}?`;
  expect(() => kindsOf(list)).toThrow(question);
  expect(() => checkGrant({ allow: `nip44_decrypt,sign_event:${list}` })).toThrow(question);
  expect(() => parsePolicyFile(`deny sign_event:${list}`, 0)).toThrow(question);
});

test.each([
  ['1,7', [1, 7]],
  ['0,3,10002', [0, 3, 10002]],
  ['1,1111', [1, 1111]],
  ['7,375', [7, 375]],
  ['1,443,444', [1, 443, 444]],
  ['1,100-200', [1, 100]],
  ['1, 111', [1, 111]],
  ['734,9', [9, 734]],
  ['30,23', [23, 30]],
])('%s is a list, and is read back as it is written', (list, kinds) => {
  expect(kindsOf(list)).toEqual(kinds);
  const rules = buildRules('allow', `sign_event:${list}`, {}, 0);
  expect(parsePolicyFile(formatRule(rules[0]), 0).rules).toEqual(rules);
});

test("a doubtful entry in an app's request is left out, and the rest are offered", () => {
  const offered = offeredPerms('sign_event:30,023,sign_event:1,sign_event:111').map(({ perm }) => perm);
  expect(offered).toEqual(['sign_event:1', 'sign_event:111']);
  expect(() => checkGrant({ allow: offered.join(',') })).not.toThrow();
});

test('an invite that is already stored still pairs', () => {
  expect(rulesOfGrant({ allow: 'sign_event:1,111' })[0].kinds.flat()).toEqual([1, 1, 111, 111]);
});
