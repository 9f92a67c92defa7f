import { expect, test } from 'vitest';
import { decide } from '../../src/core/policy/decide.ts';
import { formatPolicyFile, parsePolicyFile } from '../../src/core/policy/file.ts';
import { checkGrant, offeredPerms, rulesOfGrant } from '../../src/core/policy/grant.ts';
import { PRESETS } from '../../src/core/policy/presets.ts';
import { overlap } from '../../src/core/policy/rule.ts';
import { sortFor } from '../../src/core/sorts/table.ts';
import { APP, FACTS, NOW } from './fixtures.js';

const head = { id: 'a', signer: { pubkey: APP }, review_context: { client: '', client_pubkey: APP, route: 'local' } };
const rulesOf = (...lines) => parsePolicyFile(lines.join('\n'), NOW).rules;

function effect(rules, url, fields = {}, facts = {}) {
  const params = [JSON.stringify({ method: 'GET', url, ...fields })];
  const { request } = sortFor('sign_http').parse('sign_http', params, head, () => undefined);
  const numbered = rules.map((rule, id) => ({ ...rule, id, used: 0 }));
  return decide(request, numbered, { ...FACTS, ...facts }).effect;
}

const HOST = 'allow sign_http host=api.example';
const AT = 'https://api.example';

test('nothing allows it but a rule that names its host', () => {
  const others = [...PRESETS.flatMap(({ rules }) => rules), ...rulesOfGrant({ allow: 'sign_event,sign_event:27235' })];
  expect(effect([...others, { effect: 'allow', method: 'sign_http' }], AT)).toBe('ask');
  expect(() => rulesOf('allow sign_http agent-key=crawler')).toThrow('only at a host');
  expect(() => rulesOf(`${HOST}/orders`)).toThrow('a path goes in --path');
  expect(() => checkGrant({ allow: 'sign_event:1,sign_http' })).toThrow('only at a host');
  expect(offeredPerms('sign_http,sign_http:api.example,sign_event:1').map(({ perm }) => perm)).toEqual([
    'sign_event:1',
  ]);
});

test('an allow rule holds for its host and method alone', () => {
  const rules = rulesOf(`${HOST} http-method=get`);
  expect(effect(rules, 'https://API.example.:443/any')).toBe('allow');
  expect(effect(rules, AT, { method: 'POST' })).toBe('ask');
  for (const url of [
    `${AT}.evil.example`,
    `${AT}:8443`,
    'https://evil.example\\@api.example',
    'https://x.api.example',
  ]) {
    expect(effect(rules, url), url).toBe('ask');
  }
});

test('an allowed path holds only where every server would agree', () => {
  const rules = rulesOf(`${HOST} path=/orders`);
  const paths = (wanted, text) => {
    for (const path of text.split(' ')) expect(effect(rules, AT + path), path).toBe(wanted);
  };
  paths('allow', '/orders /orders/ /orders/7?to=/../x /orders/a%20b/c.json /x/../orders /orders/caf%C3%A9');
  paths('ask', '/ /ordersX /orders.json /Orders /x/orders /orders/../admin /orders/%2e%2e/admin /orders\\..\\admin');
  paths('ask', '/orders/..%2fadmin /orders%2f..%2fadmin /orders/%2e%2e%5cadmin /orders/..;/admin /orders/%252e%252e/a');
  paths('ask', '/orders/%c0%ae%c0%ae/a /orders/．．/a /orders/..%20/a /orders/%00');
});

test('a denied path holds wherever some server might read it so', () => {
  const rules = rulesOf(HOST, 'deny sign_http path=/admin/');
  const denied = '/admin /admin/x /ADMIN //admin /%61dmin /%2561dmin /admin.json /admin;a/x /x/..%2fadmin /x/..;/admin';
  for (const path of denied.split(' ')) expect(effect(rules, AT + path), path).toBe('deny');
  for (const path of ['/administrivia', '/x/admin', '/x/a%2Fb']) expect(effect(rules, AT + path), path).toBe('allow');
});

test('an agent key is denied unless a living allow or ask rule names it', () => {
  const crawler = { key: 'Crawler' };
  const given = rulesOf(`${HOST} agent-key=crawler expires=1h`);
  expect(effect(given, AT, crawler)).toBe('allow');
  expect(effect(given, 'https://other.example', crawler)).toBe('ask');
  expect(effect(given, AT)).toBe('ask');
  expect(effect(given, AT, { key: 'other' })).toBe('deny');
  expect(effect(given, AT, crawler, { now: NOW + 3_600_000 })).toBe('deny');
  expect(effect(rulesOf(HOST, 'ask sign_http'), AT, crawler)).toBe('deny');
  expect(effect(rulesOf('deny sign_http host=b.example agent-key=crawler'), AT, crawler)).toBe('deny');
  expect(effect(rulesOf('ask sign_http agent-key=crawler'), AT, crawler)).toBe('ask');
  expect(effect([...given, ...rulesOf('allow sign_http host=b.example')], 'https://b.example', crawler)).toBe('ask');
  expect(effect([...given, ...rulesOf('deny sign_http')], AT, crawler)).toBe('deny');
});

test('a device that needs the owner for everything has no say over an agent key', () => {
  const rules = rulesOf(HOST, `${HOST} agent-key=crawler`);
  expect([{}, { key: 'crawler' }].map((it) => effect(rules, AT, it, { alwaysAsk: true }))).toEqual(['ask', 'allow']);
});

test('rules survive an export, and overlap only where a request could come under both', () => {
  const rules = rulesOf('deny sign_http path=/a=b/é', `${HOST} http-method=POST path=/orders agent-key=crawler uses=3`);
  expect(rulesOf(formatPolicyFile({ rules, guardsOff: [] }))).toEqual(rules);
  const meets = (line) => overlap(rules[1], rulesOf(line)[0]);
  expect([`${HOST} agent-key=crawler`, 'deny sign_http path=/orders/7'].map(meets)).toEqual([true, true]);
  expect([HOST, 'deny sign_http path=/refunds', 'deny sign_http agent-key=b'].map(meets)).toEqual([
    false,
    false,
    false,
  ]);
});

test.each([
  [`${HOST} path=orders`, 'starts with a slash'],
  [`${HOST} path=/orders?a`, 'no query'],
  [`${HOST} path=/orders/*`, 'needs no *'],
  [`${HOST} path=/orders/..`, 'plainly'],
  ['allow sign_event:27235 path=/orders', 'Only sign_http'],
  ['allow sign_http:api.example', 'takes no colon'],
])('%s is refused', (line, why) => expect(() => rulesOf(line)).toThrow(why));
