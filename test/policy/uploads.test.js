import { expect, test } from 'vitest';
import { ruleFor, whyNotRemembered } from '../../src/core/policy/remember.ts';
import { covers, subjectOf } from '../../src/core/policy/rule.ts';
import { effectOf, NOW, people, sign } from './fixtures.js';

const ANY_HOST = 'allow sign_event:24242';

const login = (verb, { seconds = 60, files = 1, servers = [] } = {}) =>
  sign(24242, {
    tags: [
      ['t', verb],
      ['expiration', `${NOW / 1000 + seconds}`],
      ...people(files).map(([, hash]) => ['x', hash]),
      ...servers.map((server) => ['server', server]),
    ],
  });

test.each([
  ['an upload that names no server', 'allow', login('upload')],
  ['a picture to be resized', 'allow', login('media')],
  ['a site of 2,000 files', 'allow', login('upload', { files: 2000, seconds: 3600 })],
  ['an upload to several servers', 'allow', login('upload', { servers: ['a.example', 'b.example'] })],
  ['an upload to a malformed server among others', 'ask', login('upload', { servers: ['a.example', 'me@b.example'] })],
  ['an upload for three years', 'ask', login('upload', { seconds: 3 * 365 * 86_400 })],
  ['a deletion at one server', 'ask', login('delete', { servers: ['a.example'] })],
  ['reading at every server', 'ask', login('get')],
])('under a rule with no host, %s: %s', (_, effect, request) => expect(effectOf(ANY_HOST, request)).toBe(effect));

test('a rule with a host allows only a login that works nowhere else', () => {
  const effects = [['a.example'], [], ['a.example', 'b.example']].map((servers) =>
    effectOf('allow sign_event:24242 host=a.example', login('upload', { servers })),
  );
  expect(effects).toEqual(['allow', 'ask', 'ask']);
});

test('a login that names no server would work at a denied one, and is denied', () => {
  const policy = `${ANY_HOST}\ndeny sign_event:24242 host=spy.example`;
  expect(effectOf(policy, login('upload'))).toBe('deny');
  expect(effectOf(policy, login('upload', { servers: ['a.example'] }))).toBe('allow');
});

test('an upload can be remembered, unless no rule would be as narrow as its servers', () => {
  const request = login('upload');
  expect(whyNotRemembered(request, [], NOW)).toBeUndefined();
  expect(covers(ruleFor(request, 'allow', null), subjectOf(request))).toBe(true);
  expect(whyNotRemembered(login('upload', { servers: ['a.example', 'b.example'] }), [], NOW)).toContain(
    'several hosts',
  );
});
