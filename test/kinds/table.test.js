import { expect, test } from 'vitest';
import { KNOWN_KINDS, kindRow } from '../../src/core/kinds/table.ts';
import { describeScope } from '../../src/core/policy/rule.ts';
import { reviewRequest } from '../../src/core/review/review.ts';
import { effectOf, event, FRIEND, NOW, sign } from '../policy/fixtures.js';

const summaryOf = (kind, fields) => reviewRequest(sign(kind, fields), { warnings: [], reason: '', now: NOW }).summary;

test.each([
  [1, {}, 'Post a note', 'notes'],
  [5, { tags: [['e', FRIEND]] }, 'Delete 1 event', 'deletions'],
  [20, { tags: [['title', 'Dawn']] }, 'Post a picture “Dawn”', 'pictures'],
  [
    9005,
    {
      tags: [
        ['h', 'chess'],
        ['e', FRIEND],
      ],
    },
    'Delete 1 event from the group “chess”',
    'removals in groups',
  ],
  [
    10008,
    {
      tags: [
        ['a', 'x'],
        ['e', FRIEND],
      ],
    },
    'Profile badge list: replaces it with 1 entry',
    "the profile's badges",
  ],
  [30008, { tags: [['d', 'won']] }, 'Badge set “won”: replaces it with an empty one', 'badge sets'],
  [
    30063,
    {
      content: 'Notes',
      tags: [
        ['d', 'v1'],
        ['e', FRIEND],
      ],
    },
    'Release file set “v1”: replaces it with 1 entry',
    'software releases',
  ],
  [22242, { tags: [['relay', 'wss://relay.example']] }, 'Log in to relay.example', 'relay logins'],
])('kind %i has its words in a review and its name in a rule', (kind, fields, summary, name) => {
  expect(summaryOf(kind, fields)).toBe(summary);
  const rule = { effect: 'allow', method: 'sign_event', kinds: [[kind, kind]] };
  expect(describeScope(rule)).toBe(`signing ${name} (kind ${kind})`);
});

test('every row has a name, and words that cope with tags and content that make no sense', () => {
  const odd = { content: '[{', tags: [[], ['d'], ['p', '\x1b[2J'], ['e'], ['t', '\u202e'], ['u', ':'], ['relay', '']] };
  for (const kind of KNOWN_KINDS) {
    expect([kind, typeof kindRow(kind).name]).toEqual([kind, 'string']);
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

test('every list and set asks when it is wiped', () => {
  const tags = ['p', 'e', 'a', 'i', 'r', 'relay', 'server'].flatMap((name) => ['1', '2', '3'].map((it) => [name, it]));
  const lists = KNOWN_KINDS.filter((kind) => kindRow(kind).part === 'list');
  expect(lists).toEqual(expect.arrayContaining([10003, 10012, 10020, 10021, 10101, 30000, 30002, 30007, 31924, 39089]));
  for (const kind of lists) {
    const warning = kindRow(kind).guards.lists(event(kind), { previous: event(kind, { tags }), now: NOW });
    expect(warning).toMatch(/^This [a-z -]+ drops \d+ of/);
  }
});
