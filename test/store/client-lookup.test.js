import { expect, test } from 'vitest';
import { resolveClient } from '../../src/daemon/store/client-lookup.ts';
import { insertClient } from '../../src/daemon/store/clients.ts';
import { ME } from '../policy/fixtures.js';
import { newStore } from '../transcript/fixtures.js';

const CLIENTS = [
  ['11', 'Phone', 'owner'],
  ['22', 'Phone', 'app'],
  ['33', '11111111', 'app'],
  ['44', 'Gossip-laptop', 'owner'],
  ['55', 'Gossip', 'app'],
  ['66', 'c', 'owner'],
  ['cc', 'Damus', 'app'],
  ['77', 'Tab', 'owner', 'revoked'],
  ['88', 'Tablet', 'owner'],
  ['99', '22'.repeat(32), 'app'],
  ['aa', 'Damus', 'app', 'revoked'],
  ['dd', '77777777', 'app'],
  ['ee', 'Old', 'owner', 'revoked'],
  ['ff', 'Old', 'app'],
  ['bb', '4', 'app'],
];

function resolve(text) {
  const store = newStore();
  store.sql("INSERT INTO identities VALUES ('main', ?, 'local', '{}', '{}', NULL, 0, 0)").run(ME);
  for (const [byte, name, namedBy, state = 'active'] of CLIENTS) {
    const pairing = { pubkey: byte.repeat(32), identity: ME, transport: ME, invite: null, claims: {}, relays: [] };
    insertClient(store, {
      ...pairing,
      name,
      namedBy,
      state,
      needsSameKey: false,
      pairedAt: 0,
      changedAt: 0,
      usedAt: null,
    });
  }
  return resolveClient(store, text).pubkey.slice(0, 2);
}

test.each([
  ["the owner's name over the same claim", 'phone', '11'],
  ['a short key over a claim that imitates it', '11111111', '11'],
  ['a whole key over a claim that imitates it', '22'.repeat(32), '22'],
  ["the owner's name over the first digit of a key", 'c', '66'],
  ['a revoked client over a longer name', 'Tab', '77'],
  ['a paired client over a revoked one', 'Damus', 'cc'],
  ["a revoked client's short key over a claim that imitates it", '77777777', '77'],
  ['the start of a name', 'gossip-', '44'],
  ['the start of a key, with the identity', '55@main', '55'],
])('CLIENT means %s', (_, text, byte) => {
  expect(resolve(text)).toBe(byte);
});

test("a claim that starts one of the owner's names, or a key, is not taken for it", () => {
  expect(() => resolve('gossip')).toThrow(/2 clients match.* 5{8} for “Gossip”, 4{8} for Gossip-laptop/);
  expect(() => resolve('old')).toThrow('for Old (revoked)');
  expect(() => resolve('4')).toThrow('2 clients match');
});
