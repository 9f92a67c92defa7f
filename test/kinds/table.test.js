import { expect, test } from 'vitest';
import { KNOWN_KINDS, kindRow } from '../../src/kinds/table.ts';
import { describeScope } from '../../src/policy/rule.ts';
import { reviewRequest } from '../../src/review/review.ts';
import { effectOf, FRIEND, NOW, sign } from '../policy/fixtures.js';

const summaryOf = (kind, fields) => reviewRequest(sign(kind, fields), { warnings: [], reason: '', now: NOW }).summary;

test.each([
  [1, {}, 'Post a note', 'notes'],
  [5, { tags: [['e', FRIEND]] }, 'Delete 1 event', 'deletions'],
  [20, { tags: [['title', 'Dawn']] }, 'Post a picture “Dawn”', 'pictures'],
  [22242, { tags: [['relay', 'wss://relay.example']] }, 'Log in to relay.example', 'relay logins'],
])('kind %i has its words in a review and its name in a rule', (kind, fields, summary, name) => {
  expect(summaryOf(kind, fields)).toBe(summary);
  const rule = { effect: 'allow', method: 'sign_event', kinds: [[kind, kind]] };
  expect(describeScope(rule)).toBe(`signing ${name} (kind ${kind})`);
});

test('the words of every row cope with tags and content that make no sense', () => {
  const odd = { content: '[{', tags: [[], ['d'], ['p', '\x1b[2J'], ['e'], ['t', '\u202e'], ['u', ':'], ['relay', '']] };
  for (const kind of KNOWN_KINDS.filter((kind) => kindRow(kind).words)) {
    for (const fields of [{}, odd]) expect(summaryOf(kind, fields)).toMatch(/^(?!Sign an event of kind)\P{C}+$/u);
  }
});

test('no sensitive row comes under a wide rule, and each has a name to be listed by', () => {
  for (const kind of KNOWN_KINDS.filter((kind) => kindRow(kind).sensitive)) {
    expect([kind, effectOf('allow sign_event', sign(kind)), typeof kindRow(kind).name]).toEqual([
      kind,
      'ask',
      'string',
    ]);
  }
});
