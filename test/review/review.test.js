import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { reviewLines, reviewRequest } from '../../src/core/review/review.js';
import { visible } from '../../src/core/text/visible.js';
import { cipherRequest, signingRequest } from '../../src/core/v0/request.js';

const NOW = 1_714_838_400_000;
const ME = 'a'.repeat(64);
const BOB = '3bf0c63fcb93463407af97a5e5ee64fa883d107ef9e558472c4eb9aaaefa459d';
const bob = 'npub180cvv07t…yjh6w6';
const context = { client: 'Damus', client_pubkey: 'c'.repeat(64), route: 'local' };

// Tags are written as one string: `p KEY; t intro`.
const parseTags = (tags) => (Array.isArray(tags) ? tags : tags.split('; ').map((tag) => tag.split(' ')));
const template = (kind, tags = [], content = '') => ({ kind, tags: parseTags(tags), content, created_at: NOW / 1000 });
const request = (event) => signingRequest('01', ME, event, context);
const review = (event, previous) =>
  reviewRequest(request(event), { previous, warnings: [], reason: 'no rule', now: NOW });
const follows = (from, to) => Array.from({ length: to - from }, (_, i) => ['p', `${from + i}`.padStart(64, '0')]);

test.each([
  [1, [], 'gm', 'Post a note'],
  [1, `e 1; p ${BOB}`, 'gm', `Reply to ${bob}`],
  [1, `e 1  root ${ME}; e 2  reply ${BOB}; p ${ME}; p ${BOB}`, 'gm', `Reply to ${bob}`],
  [1, 'e 1  mention', 'gm', 'Post a note'],
  [5, 'e 1; e 2; a 3; k 1', '', 'Delete 3 events'],
  [6, `e 1; p ${BOB}`, '', `Repost a note by ${bob}`],
  [7, 'e 1', '🤙', 'React with 🤙'],
  [7, 'e 1', '-', 'React with - (dislike)'],
  [62, 'relay ALL_RELAYS', '', 'Vanish: erase all your events from every relay'],
  [9734, `amount 2100000; p ${BOB}`, '', `Zap 2,100 sats to ${bob}`],
  [9734, `amount 1000; amount 9000000; p ${BOB}`, '', `Zap 1 sat and 1 other to ${bob}`],
  [9734, `amount 1e9; p ${BOB}`, '', `Zap an odd amount (1e9) to ${bob}`],
  [22242, 'relay wss://relay.example/', '', 'Log in to relay.example'],
  [24242, 't delete; x 1', '', 'Media server: delete 1 file on any server'],
  [27235, 'u https://api.example/upload; method POST', '', 'HTTP POST to api.example/upload'],
  [27235, 'u https://bank.example@evil.example/; method GET', '', 'HTTP GET to evil.example'],
  [27235, 'u https://аpi.example/; method GET', '', 'HTTP GET to xn--pi-6kc.example'],
  [27235, 'u https://a.example; u https://b.example; method GET', '', 'HTTP GET to a.example and 1 other'],
  [30023, 'd x; title Keys', '', 'Publish the article “Keys”, replacing any earlier one with d “x”'],
  [30023, 'd Keys; title Keys', '', 'Publish the article “Keys”, replacing any earlier one'],
  [30023, 'title Keys', '', 'Publish the article “Keys”, replacing any earlier one with d “”'],
  [30023, 'd; d x', '', 'Publish the article “x”, replacing any earlier one with d “” and 1 other'],
  [30315, 'd music', '', 'Set your status, replacing any earlier one with d “music”'],
  [39999, 'd x', '', 'Sign an event of kind 39999, replacing any earlier one with d “x”'],
  [0, [], '{"lud16":"x@evil","lud\\u00316":"me@good"}', 'Profile: gives the lightning address more than once'],
  [4321, [], '', 'Sign an event of kind 4321'],
])('kind %i with %j and %j: %s', (kind, tags, content, summary) => {
  expect(review(template(kind, tags, content)).summary).toBe(summary);
});

test('a long host keeps the end that says who owns it', () => {
  const url = `wss://relay.trusted.example.${'a'.repeat(50)}.evil.example`;
  expect(review(template(22242, `relay ${url}`)).summary).toMatch(/^Log in to …a+\.evil\.example$/);
});

test('a list is compared with the last one', () => {
  const last = template(3, follows(0, 412));
  expect(review(template(3, follows(1, 414)), last).summary).toBe('Follow list: adds 2, removes 1 of 412');
  expect(review(template(3), last).details.at(-1)).toBe('…and 392 others');
  expect(review(template(3)).summary).toBe('Follow list: replaces it with an empty one');
  expect(review(template(10000), template(10000, [], 'x')).summary).toBe('Mute list: removes the private entries');
});

test('a changed lightning address leads the summary, whatever else changes', () => {
  const profile = (fields) => template(0, [], JSON.stringify(fields));
  const last = profile({ name: 'a', about: 'b', lud16: 'me@pay.example' });
  expect(review(profile({ name: 'a', about: 'b', lud16: 'x@evil.example' }), last)).toMatchObject({
    summary: 'Profile: changes the lightning address',
    details: ['Changes the lightning address: me@pay.example → x@evil.example'],
  });
  expect(review(profile({ name: 'c', lud16: 'x@evil.example' }), last).summary).toBe(
    'Profile: changes the lightning address, and 2 other fields',
  );
});

test('a profile nested deeper than the stack still gets a review', () => {
  const content = `{"a":${'['.repeat(200_000)}${']'.repeat(200_000)}}`;
  expect(review(template(0, [], content)).summary).toMatch(/kind 0|Profile/);
});

test('a review, which is recorded, holds no private text', () => {
  const encrypt = cipherRequest('01', ME, { method: 'nip44_encrypt', peer: BOB, text: 'meet at noon' }, context);
  const reviews = [
    reviewRequest(encrypt, { warnings: [], reason: '', now: NOW }),
    review(template(14, `p ${BOB}; subject noon`, 'meet at noon')),
  ];
  expect(reviews[0].summary).toBe(`Encrypt a message to ${bob}`);
  expect(JSON.stringify(reviews)).not.toContain('noon');
});

test("the printed review has everything, with the app's text behind a bar", () => {
  const event = { ...template(1, 't intro', 'hello\nDigest  forged'), created_at: NOW / 1000 - 86_400 };
  expect(reviewLines(request(event), { ...review(event), warnings: ['careful'] }, 'd1')).toEqual([
    'Post a note',
    '! careful',
    'Dated 1d in the past.',
    'Content (2 lines, 20 bytes)',
    '│ hello',
    '│ Digest  forged',
    'Tags (1)',
    '│ ["t","intro"]',
    'App     “Damus” (its own claim) cccccccc',
    expect.stringMatching(/^Key {5}npub1.+ \(local\)$/),
    'Event   kind 1, dated 2024-05-03 16:00:00 UTC',
    'Asked   no rule',
    'Digest  d1',
  ]);
});

test('any event gets a short summary and lines that are safe to print', async () => {
  const text = fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.constantFrom(BOB, '\x1b[2J', '{"name":"\u202e"}', 'x'.repeat(999)),
  );
  const name = fc.constantFrom('e', 'p', 'a', 'u', 't', 'd', 'relay', 'method', 'amount', 'server', 'title');
  const event = fc.record({
    kind: fc.constantFrom(0, 1, 3, 4, 5, 6, 7, 17, 62, 1111, 9734, 10000, 10002, 22242, 24242, 27235, 30023, 9),
    created_at: fc.maxSafeNat(),
    content: text,
    tags: fc.array(fc.tuple(name, fc.array(text)).map(([first, rest]) => [first, ...rest])),
  });
  const property = fc.property(event, fc.option(event, { nil: undefined }), (next, previous) => {
    const made = review(next, previous);
    expect(made.summary.length).toBeLessThan(250);
    for (const line of [made.summary, ...reviewLines(request(next), made, 'd')]) expect(visible(line)).toBe(line);
  });
  await fc.assert(property, { seed: 1, numRuns: 400 });
});
