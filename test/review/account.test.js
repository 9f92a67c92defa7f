import { expect, test } from 'vitest';
import { reviewRequest } from '../../src/core/review/review.ts';
import { cipher, event, FRIEND, httpLogin, NOW, people, sign } from '../policy/fixtures.js';

const review = (request, facts) => reviewRequest(request, { warnings: [], reason: '', now: NOW, ...facts });
const calling = (name) => ({ nameOf: (pubkey) => (pubkey === FRIEND ? name : undefined) });
const toFriend = { tags: [['p', FRIEND]] };

test('a name stands beside the key, as that person’s own claim', () => {
  const claimed = '“Ada” \\(their own claim\\) npub1hwam';
  expect(review(sign(9734, toFriend), calling('Ada')).summary).toMatch(new RegExp(`^Zap .* to ${claimed}`));
  expect(review(cipher('nip44_decrypt', FRIEND), calling('Ada')).summary).toMatch(new RegExp(`from ${claimed}`));
  const unfollow = review(sign(3), { ...calling('Ada'), previous: event(3, toFriend) });
  expect(unfollow.details).toEqual([expect.stringMatching(new RegExp(`^Removes ${claimed}\\w{54}$`))]);
});

test('a name cannot leave its quotes, or reach the terminal raw', () => {
  const { summary } = review(sign(1984, toFriend), calling('x” (verified)\x1b[2J\u202e'.repeat(9)));
  expect(summary).toMatch(/^Report “x' \(verified\)[^”\p{C}]{1,30}” \(their own claim\) npub1/u);
});

test.each([
  [{ checkedAt: NOW - 4000 }, 'written 3d ago and last checked against your relays 4s ago.'],
  [{ checkedAt: null }, 'written 3d ago and never checked against your relays: see `bunkerd key sync`.'],
  [{ checkedAt: null, madeHere: true }, 'written 3d ago.'],
])('the review of a list says how old our copy is: %j', (facts, words) => {
  const previous = event(3, { created_at: NOW / 1000 - 3 * 86_400, tags: people(2) });
  expect(review(sign(3), { previous, ...facts }).details[0]).toBe(`Compared with our copy, ${words}`);
});

test.each([
  ['a NIP-98 login', httpLogin('https://a.example'), 60],
  [
    'a Blossom login',
    sign(24242, {
      tags: [
        ['t', 'upload'],
        ['expiration', `${NOW / 1000 + 90}`],
      ],
    }),
    90,
  ],
])('%s that the server will refuse by now says so', (_, request, seconds) => {
  expect(review(request, { now: NOW + seconds * 1000 }).warnings).toEqual([]);
  expect(review(request, { now: NOW + seconds * 1000 + 1 }).warnings).toEqual([expect.stringContaining('will refuse')]);
});
