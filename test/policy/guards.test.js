import * as nip04 from 'nostr-tools/nip04';
import * as nip44 from 'nostr-tools/nip44';
import { generateSecretKey, getPublicKey } from 'nostr-tools/pure';
import { expect, test } from 'vitest';
import { decide } from '../../src/core/policy/decide.ts';
import { runGuards } from '../../src/core/policy/guards.ts';
import { event, FACTS, httpLogin, ME, NOW, people, sign } from './fixtures.js';

const objections = (kind, fields, previous) =>
  runGuards(sign(kind, fields), { now: NOW, holdsSecret: false, previous: previous && event(kind, previous) }).map(
    ({ guard }) => guard,
  );

const list = (count, from) => ({ tags: people(count, from) });
const relays = (...urls) => ({ tags: urls.map((url) => ['r', url]) });
const profile = (fields) => ({ content: JSON.stringify(fields) });
const aged = (hours) => ({ created_at: NOW / 1000 - hours * 3600 });
const KEY = generateSecretKey();
const CONVERSATION = nip44.getConversationKey(KEY, getPublicKey(KEY));
const CIPHERS = {
  nip44: (text) => nip44.encrypt(text, CONVERSATION),
  nip04: (text) => nip04.encrypt(KEY, getPublicKey(KEY), text),
};
const hidden = (count, cipher = 'nip44') => ({ content: CIPHERS[cipher](JSON.stringify(people(count))) });
const set = (count) => ({ tags: [['d', 'friends'], ['title', 'Friends'], ...people(count)] });
const naming = (...tags) => ({ tags });
const blossom = (verb, seconds, ...tags) => ({
  tags: [['t', verb], ['expiration', `${NOW / 1000 + seconds}`], ...tags],
});
const FULL = { name: 'a', about: 'b', picture: 'c', lud16: 'a@pay.example' };

test.each([
  ['a first follow list of one', 'lists', 3, list(1)],
  ['a first follow list of one, many times over', 'lists', 3, { tags: Array(50).fill(people(1)[0]) }],
  ['a first follow list of 49', 'lists', 3, list(49)],
  ['a first mute list of 9', 'lists', 10000, list(9)],
  ['a first mute list of one private entry', 'lists', 10000, hidden(1)],
  ['20 mutes replaced by one private entry', 'lists', 10000, hidden(1), list(20)],
  ['20 private mutes cut to one', 'lists', 10000, hidden(1), hidden(20)],
  ['20 private mutes cut to one, in NIP-04', 'lists', 10000, hidden(1, 'nip04'), hidden(20, 'nip04')],
  ['two private mutes dropped', 'lists', 10000, {}, hidden(2)],
  ['private bookmarks dropped beside public ones', 'lists', 10003, list(4), { ...list(4), ...hidden(6) }],
  ['public bookmarks dropped beside private ones', 'lists', 10003, hidden(57), { ...list(14), ...hidden(57) }],
  ['bookmarks that lose most', 'lists', 10003, list(1), list(40)],
  ['a follow set that keeps only its title', 'lists', 30000, set(0), set(3)],
  ['a first profile with no name', 'profile', 0, profile({ about: 'b', name: ' ' })],
  ['a first profile that is an empty form', 'profile', 0, profile({ name: '', about: '' })],
  ['a first profile that is not JSON', 'profile', 0, { content: '{"a":1,"a":"\\x":' }],
  ['an empty form', 'profile', 0, profile({ name: ' ', bot: false, birthday: {} }), profile({ name: 'a' })],
  ['another NIP-05 address', 'profile', 0, profile({ ...FULL, nip05: 'a@b' }), profile({ ...FULL, nip05: 'a@c' })],
  ['a dropped NIP-05 address', 'profile', 0, profile(FULL), profile({ ...FULL, nip05: 'a@c' })],
  ['deleting the profile by its address', 'deletion', 5, naming(['a', `0:${ME}:`])],
  ['deleting the follows by an odd address', 'deletion', 5, naming(['a', ` 03:${ME}`])],
  ['deleting a set by its address', 'deletion', 5, naming(['e', ME], ['a', `30000:${ME}:friends`])],
  ['deleting the wallet by its kind', 'deletion', 5, naming(['e', ME], ['k', '1'], ['k', '17375'])],
  ['deleting ecash', 'wallet', 5, naming(['e', ME], ['k', '7375'])],
  ['a login that deletes files', 'login', 24242, blossom('delete', 60)],
  ['a login that also deletes files', 'login', 24242, blossom('upload', 60, ['t', 'DELETE'])],
  ['a login for a day and a second', 'login', 24242, blossom('upload', 86_401)],
  ['a login with a second, later expiration', 'login', 24242, blossom('upload', 60, ['expiration', '4000000000'])],
  ['a login that never expires', 'login', 24242, naming(['t', 'upload'])],
  ['a login whose expiration is no number', 'login', 24242, naming(['t', 'upload'], ['expiration', 'soon'])],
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
  ['a first follow list of some size', 3, list(50)],
  ['a first mute list that is all private', 10000, hidden(10)],
  ['a first bookmark', 10003, list(1)],
  ['making 20 mutes private', 10000, hidden(20), list(20)],
  ['making 20 mutes public', 10000, list(20), hidden(20)],
  ['moving private mutes to the newer cipher', 10000, hidden(20), hidden(20, 'nip04')],
  ['removing the only bookmark', 10003, {}, list(1)],
  ['renaming a set', 30000, { tags: [['d', 'friends'], ['name', 'Pals'], ...people(2)] }, set(2)],
  ['dropping the relays that old apps kept beside the follows', 3, list(9), { ...list(9), content: 'x'.repeat(2000) }],
  ['deleting an article by its address', 5, naming(['a', `30023:${ME}:x`], ['k', '30023'])],
  ['an upload for a day', 24242, blossom('upload', 86_400)],
  ['a first list of one message relay', 10050, { tags: [['relay', 'wss://a']] }],
  ['a second follow', 3, list(2), list(1)],
  ['unfollowing a few', 3, list(96), list(100)],
  ['unmuting the only one', 10000, list(0), list(1)],
  ['relays spelled another way', 10002, relays('wss://A/', 'wss://b/'), relays('wss://a', 'wss://b')],
  ['repeats that are nested or quoted', 0, profile({ name: 'a', a: { a: 1 }, b: [{ a: 1 }, 'a'], c: '","a":"' })],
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

test.each(['nip44', 'nip04'])('one private entry less never asks, and under half always does, in %s', (cipher) => {
  const lists = Array.from({ length: 121 }, (_, count) => hidden(count, cipher));
  const sizes = (asks) => lists.flatMap((last, count) => (count > 0 && asks(last, count) ? count : []));
  expect(sizes((last, count) => objections(10000, lists[count - 1], last).length > 0)).toEqual([]);
  const missed = sizes((last, count) => objections(10000, lists[Math.floor(count / 2) - 1] ?? {}, last).length === 0);
  expect(missed).toEqual([1]);
});
