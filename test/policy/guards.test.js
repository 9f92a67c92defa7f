import { expect, test } from 'vitest';
import { decide } from '../../src/policy/decide.ts';
import { runGuards } from '../../src/policy/guards.ts';
import { event, FACTS, httpLogin, NOW, people, sign } from './fixtures.js';

const objections = (kind, fields, previous) =>
  runGuards(sign(kind, fields), { now: NOW, holdsSecret: false, previous: previous && event(kind, previous) }).map(
    ({ guard }) => guard,
  );

const list = (count, from) => ({ tags: people(count, from) });
const relays = (...urls) => ({ tags: urls.map((url) => ['r', url]) });
const profile = (fields) => ({ content: JSON.stringify(fields) });
const aged = (hours) => ({ created_at: NOW / 1000 - hours * 3600 });
const FULL = { name: 'a', about: 'b', picture: 'c', lud16: 'a@pay.example' };

test.each([
  ['a first follow list of one', 'lists', 3, list(1)],
  ['a first follow list of one, many times over', 'lists', 3, { tags: Array(50).fill(people(1)[0]) }],
  ['a first mute list of one', 'lists', 10000, list(1)],
  ['losing a fifth of the follows', 'lists', 3, list(80), list(100)],
  ['losing 50 follows of 5,000', 'lists', 3, list(4950), list(5000)],
  ['swapping every follow for another', 'lists', 3, list(100, 100), list(100)],
  ['turning follows into other tags', 'lists', 3, { tags: people(9).map(([, key]) => ['t', key]) }, list(9)],
  ['wiping the private mutes', 'lists', 10000, list(3), { ...list(3), content: 'x'.repeat(2000) }],
  ['losing the only relay', 'lists', 10002, relays(), relays('wss://a')],
  ['a new lightning address', 'profile', 0, profile({ ...FULL, lud16: 'x@pay.example' }), profile(FULL)],
  ['a repeated field', 'profile', 0, { content: '{"lud16":"x","lud16":"me"}' }, profile({ lud16: 'me' })],
  ['an escaped repeat in a first profile', 'profile', 0, { content: '{"a":{},"b":"\\\\","\\u0061" :1}' }],
  ['a profile after one with a repeat', 'profile', 0, profile({ a: 'x' }), { content: '{"a":"me","a":"x"}' }],
  ['an added LNURL', 'profile', 0, profile({ ...FULL, lud06: 'lnurl1' }), profile(FULL)],
  ['a profile of blanks', 'profile', 0, profile({ ...FULL, name: '', about: '', picture: null }), profile(FULL)],
  ['a profile that is not JSON', 'profile', 0, { content: 'undefined' }, profile({ name: 'a' })],
  ['deleting 11 events', 'deletion', 5, { tags: people(11).map(([, id], n) => [n % 2 ? 'e' : 'a', id]) }],
  ['vanishing', 'vanish', 62, {}],
  ['a note from tomorrow', 'date', 1, aged(-24)],
  ['a date in milliseconds', 'date', 1, { created_at: NOW }],
  ['the largest date', 'date', 1, { created_at: Number.MAX_SAFE_INTEGER }],
  ['a note from two days ago', 'date', 1, aged(47)],
  ['a seal from three days ago', 'date', 13, aged(72)],
])('objects to %s', (_, guard, kind, fields, previous) => {
  expect(objections(kind, fields, previous)).toEqual([guard]);
});

test.each([
  ['a first follow list of some size', 3, list(5)],
  ['a first mute list that is all private', 10000, { content: 'x'.repeat(400) }],
  ['a first list of one message relay', 10050, { tags: [['relay', 'wss://a']] }],
  ['a second follow', 3, list(2), list(1)],
  ['unfollowing a few', 3, list(96), list(100)],
  ['unmuting the only one', 10000, list(0), list(1)],
  ['relays spelled another way', 10002, relays('wss://A/', 'wss://b/'), relays('wss://a', 'wss://b')],
  ['repeats that are nested or quoted', 0, profile({ a: { a: 1 }, b: [{ a: 1 }, 'a'], c: '","a":"' })],
  ['a first profile that is not JSON', 0, { content: '{"a":1,"a":"\\x":' }],
  ['a first profile', 0, profile(FULL)],
  ['a new name and no picture', 0, profile({ ...FULL, name: 'z', picture: undefined }), profile(FULL)],
  ['deleting 10 events', 5, { tags: [...people(10).map(([, id]) => ['e', id]), ['k', '1']] }],
  ['a clock ten minutes fast', 1, aged(-1 / 6)],
  ['a seal from two days ago', 13, aged(48)],
  ['a gift wrap from two days ago', 1059, aged(48)],
])('lets pass %s', (_, kind, fields, previous) => {
  expect(objections(kind, fields, previous)).toEqual([]);
});

test('a login that parsers read differently comes with a warning', () => {
  const warnings = (url) => decide(httpLogin(url), [], FACTS).warnings;
  expect(warnings('https://good.example\\@evil.example/')).toEqual([expect.stringContaining('"u" tag is malformed')]);
  expect(warnings('https://good.example/')).toEqual([]);
});
