import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { decide } from '../../src/core/policy/decide.ts';
import { describeGrant, offeredPerms, rulesOfGrant } from '../../src/core/policy/grant.ts';
import { PRESETS } from '../../src/core/policy/presets.ts';
import { ruleFor, whyNotRemembered } from '../../src/core/policy/remember.ts';
import { describeRule } from '../../src/core/policy/rule.ts';
import {
  APP,
  cipher,
  effectOf,
  FACTS,
  FRIEND,
  httpLogin,
  ME,
  NOW,
  numbered,
  people,
  rulesOf,
  sign,
} from './fixtures.js';

const SEEDED = { seed: 46, numRuns: 1500 };

describe('whatever the rules and their order', () => {
  const KINDS = [0, 1, 5, 7, 9734];
  const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
  const range = fc
    .tuple(fc.constantFrom(...KINDS), fc.constantFrom(0, 0, 6))
    .map(([from, more]) => [from, from + more]);
  const scope = fc.oneof(
    fc.record({ method: fc.constant('sign_event'), kinds: maybe(fc.array(range, { minLength: 1, maxLength: 2 })) }),
    fc.record({ method: fc.constant('nip44_decrypt'), peer: maybe(fc.constantFrom('self', 'others', FRIEND)) }),
  );
  const expiresAt = maybe(fc.constantFrom(NOW - 1, NOW, NOW + 1));
  const terms = fc.oneof(
    { weight: 1, arbitrary: fc.record({ effect: fc.constantFrom('ask', 'deny'), expiresAt }) },
    {
      weight: 3,
      arbitrary: fc
        .record({
          expiresAt,
          uses: maybe(fc.integer({ min: 1, max: 2 })),
          used: fc.nat(2),
          busyUntil: maybe(fc.constantFrom(NOW, NOW + 1)),
        })
        .map((it) => ({ ...it, effect: 'allow', rate: it.busyUntil && { count: 1, perMs: 1000 } })),
    },
  );
  const rules = fc
    .array(
      fc.tuple(scope, terms).map(([a, b]) => ({ ...a, ...b })),
      { maxLength: 8 },
    )
    .map(numbered);
  const request = fc.oneof(
    fc.constantFrom(...KINDS).map((kind) => sign(kind)),
    fc.constantFrom(ME, FRIEND).map((peer) => cipher('nip44_decrypt', peer)),
  );

  /** The manual's words, written without the code under test. */
  function applies(rule, { event_template, peer }) {
    if (rule.expiresAt <= NOW || rule.used >= rule.uses) return false;
    if (!event_template)
      return (
        rule.method === 'nip44_decrypt' &&
        [undefined, ...(peer === ME ? ['self'] : ['others', peer])].includes(rule.peer)
      );
    const { kind } = event_template;
    const mustBeNamed = rule.effect === 'allow' && [0, 5].includes(kind);
    const holds = ([from, to]) => (mustBeNamed ? from === kind && to === kind : from <= kind && kind <= to);
    return rule.method === 'sign_event' && (rule.kinds ? rule.kinds.some(holds) : !mustBeNamed);
  }

  test('a request goes through exactly when a live allow rule with room covers it and no deny or ask rule does', async () => {
    const seen = new Set();
    await fc.assert(
      fc.property(rules, request, (rules, request) => {
        const having = (effect) => rules.filter((rule) => rule.effect === effect && applies(rule, request));
        const usable = having('allow').filter((rule) => !(rule.busyUntil > NOW));
        const { effect, ruleId } = decide(request, rules, FACTS);
        seen.add(effect);
        expect(effect === 'allow').toBe(usable.length > 0 && having('deny').length + having('ask').length === 0);
        if (effect === 'allow') expect(usable.map((rule) => rule.id)).toContain(ruleId);
        if (having('deny').length > 0) expect(effect).toBe('deny');
      }),
      SEEDED,
    );
    expect(seen.size).toBe(3);
  });

  test('shuffling or renumbering the rules changes nothing', async () => {
    const twice = rules.chain((it) => fc.tuple(fc.constant(it), fc.shuffledSubarray(it, { minLength: it.length })));
    await fc.assert(
      fc.property(twice, request, ([rules, shuffled], request) => {
        const decision = decide(request, rules, FACTS);
        expect(decide(request, shuffled, FACTS)).toEqual(decision);
        const renumbered = shuffled.map((rule, index) => ({ ...rule, id: index + 1 }));
        expect(decide(request, renumbered, FACTS).effect).toBe(decision.effect);
      }),
      SEEDED,
    );
  });

  test('a revoked or suspended client, and a request with a secret key, are denied', async () => {
    const facts = fc.constantFrom({ state: 'revoked' }, { state: 'suspended' }, { holdsSecret: true });
    await fc.assert(
      fc.property(rules, request, facts, (rules, request, facts) => {
        expect(decide(request, rules, { ...FACTS, ...facts }).effect).toBe('deny');
      }),
      SEEDED,
    );
  });

  test('a route that always asks is never allowed by a rule', async () => {
    await fc.assert(
      fc.property(rules, request, (rules, request) => {
        expect(decide(request, rules, { ...FACTS, alwaysAsk: true }).effect).not.toBe('allow');
      }),
      SEEDED,
    );
  });
});

describe('sensitive kinds', () => {
  test.each([0, 3, 5, 62, 10002, 10050, 7375, 17375, 23194, 24242, 27235])('kind %i must be named', (kind) => {
    const tags = [...people(9), ['u', 'https://a.example'], ['method', 'GET'], ['server', 'a.example']];
    const request = sign(kind, { tags });
    const unguarded = { guardsOff: ['lists', 'vanish', 'login'] };
    expect(effectOf('allow sign_event', request, unguarded)).toBe('ask');
    expect(effectOf('allow sign_event:0-65535', request, unguarded)).toBe('ask');
    expect(effectOf(`allow sign_event:1,${kind}`, request, unguarded)).toBe('allow');
    expect(effectOf(`allow sign_event:${kind}\ndeny sign_event`, request, unguarded)).toBe('deny');
  });

  test('a rule says that it leaves them out', () => {
    const [bare, wide, narrow] = rulesOf('allow sign_event, sign_event:0-9, sign_event:30000-30049');
    expect(describeRule(bare, NOW)).toBe('Allow signing every kind but the sensitive ones');
    expect(describeRule(wide, NOW)).toBe('Allow signing kinds 0-9 but the sensitive ones');
    expect(describeRule(narrow, NOW)).toBe('Allow signing kinds 30000-30049');
  });
});

describe('hosts', () => {
  const ALLOW = 'allow sign_event:27235 host=api.example http-method=get';

  test.each(['https://api.example/upload?x=1', 'HTTPS://API.example:443', 'https://api.example./a@b'])(
    'allows %s',
    (url) => expect(effectOf(ALLOW, httpLogin(url))).toBe('allow'),
  );

  test.each([
    'https://api.example.evil.test/',
    'https://api.example@evil.test/',
    'https://evil.test@api.example/',
    'https://api.example\\@evil.test/',
    'https://evil.test/api.example',
    'https://evil.test#api.example',
    'https://notapi.example/',
    'https://sub.api.example/',
    'https://api.example:8443/',
    'https://api.exa\nmple/',
    'https://api%2eexample/',
    'https:/api.example',
    'ftp://api.example/',
    'https://аpi.example/',
    '',
  ])('asks about %j', (url) => expect(effectOf(ALLOW, httpLogin(url))).toBe('ask'));

  test('a missing or repeated tag matches no allow rule, even one for every host', () => {
    const [u, method] = httpLogin('https://api.example').event_template.tags;
    for (const tags of [[], [u], [method], [u, u, method], [u, method, method], [['u'], method]]) {
      expect(effectOf(`${ALLOW}\nallow sign_event:27235`, sign(27235, { tags }))).toBe('ask');
    }
    expect(effectOf(ALLOW, httpLogin('https://api.example', 'DELETE'))).toBe('ask');
    expect(effectOf('allow sign_event', sign(22242))).toBe('ask');
    expect(effectOf('allow sign_event:24242', sign(24242))).toBe('ask');
  });

  test('a deny rule holds on any port, behind a user name, and among other tags', () => {
    const policy = 'allow sign_event:22242\ndeny sign_event:22242 host=spy.example';
    const login = (...urls) => sign(22242, { tags: urls.map((url) => ['relay', url]) });
    expect(effectOf(policy, login('wss://spy.example:444'))).toBe('deny');
    expect(effectOf(policy, login('wss://me@SPY.example.'))).toBe('deny');
    expect(effectOf(policy, login('wss://fine.example', 'wss://spy.example'))).toBe('deny');
    expect(effectOf(policy, login('wss://fine.example'))).toBe('allow');
  });

  test('a wildcard covers subdomains only, and a Blossom server may be a bare domain', () => {
    const policy = 'allow sign_event:24242 host=*.cdn.example';
    const effects = ['a.cdn.example', 'https://a.b.cdn.example/', 'cdn.example', 'acdn.example'].map((server) =>
      effectOf(
        policy,
        sign(24242, {
          tags: [
            ['server', server],
            ['expiration', `${NOW / 1000 + 60}`],
          ],
        }),
      ),
    );
    expect(effects).toEqual(['allow', 'allow', 'ask', 'ask']);
  });
});

describe('remembering', () => {
  const after = (remembered, request, preset = 'manual') =>
    decide(request, numbered([...rulesOfGrant({ preset }), ruleFor(remembered, 'allow', NOW + 1)]), FACTS).effect;

  test.each(PRESETS.map(({ name }) => name))('an allow takes effect on top of %s', (preset) => {
    for (const request of [sign(0), sign(30023), httpLogin('https://a.example'), sign(4321)]) {
      expect(decide(request, numbered(rulesOfGrant({ preset })), FACTS).effect).toBe('ask');
      expect(after(request, request, preset)).toBe('allow');
    }
  });

  test("leave to read other people's messages does not open the owner's own data", () => {
    const from = (peer) => cipher('nip44_decrypt', peer);
    expect([after(from(FRIEND), from(APP)), after(from(FRIEND), from(ME))]).toEqual(['allow', 'ask']);
    expect([after(from(ME), from(ME)), after(from(ME), from(FRIEND))]).toEqual(['allow', 'ask']);
  });

  test("a remembered allow never lifts a narrower rule's limit", () => {
    const limited = (peer) => numbered([{ effect: 'allow', method: 'nip44_decrypt', peer, uses: 5 }]);
    expect(whyNotRemembered(cipher('nip44_decrypt', APP), limited(FRIEND), NOW)).toMatch(/lift the limit/);
    expect(whyNotRemembered(cipher('nip44_decrypt', APP), limited('self'), NOW)).toBeUndefined();
  });

  test('a login is remembered for its host only', () => {
    const relay = (url) => sign(22242, { tags: [['relay', url]] });
    expect(after(httpLogin('https://a.example/1'), httpLogin('https://a.example/2'))).toBe('allow');
    expect(after(httpLogin('https://a.example'), httpLogin('https://b.example'))).toBe('ask');
    expect(after(relay('wss://a.example'), relay('wss://b.example'))).toBe('ask');
  });

  test('a login with no host is not remembered for every host', () => {
    expect(whyNotRemembered(sign(24242), [], NOW)).toMatch(/no "server" tag/);
    expect(after(sign(24242), sign(24242, { tags: [['server', 'a.example']] }))).toBe('ask');
    expect(after(httpLogin('https://*.example'), httpLogin('https://a.example'))).toBe('ask');
  });

  test("reading one's own data does not open the inbox", () => {
    expect(after(cipher('nip44_decrypt', ME), cipher('nip44_decrypt', FRIEND))).toBe('ask');
    expect(after(cipher('nip44_decrypt', FRIEND), cipher('nip44_decrypt', 'd'.repeat(64)))).toBe('allow');
  });
});

describe('grants', () => {
  test("an app's own list is read leniently, one kind a line", () => {
    const offered = offeredPerms('get_public_key,sign_event:1,5,,teleport,sign_event:x,nip44_decrypt,sign_event:1');
    expect(offered.map(({ perm, sensitive }) => [perm, sensitive])).toEqual([
      ['sign_event:1', false],
      ['sign_event:5', true],
      ['nip44_decrypt', true],
    ]);
  });

  test("the owner's list is read strictly", () => {
    expect(() => rulesOfGrant({ allow: 'sign_event:1,nip44_decrpyt' })).toThrow(/"nip44_decrpyt" is not a permission/);
    expect(() => rulesOfGrant({ allow: 'sign_event:' })).toThrow(/not a kind/);
    expect(() => rulesOfGrant({ preset: 'sociall' })).toThrow(/manual, social, messaging, bot/);
    expect(describeGrant({ allow: 'ping, sign_event:1' })).toEqual([
      'Allow signing notes (kind 1)',
      'Ask about the rest.',
    ]);
  });
});
