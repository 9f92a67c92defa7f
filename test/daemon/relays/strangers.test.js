import { expect, test } from 'vitest';
import { StrangerBudget } from '../../../src/daemon/relays/intake.js';

function budgetWith(invited) {
  const clock = { now: 0 };
  const budget = new StrangerBudget(
    () => clock.now,
    (transport) => transport === invited,
    (transport) => transport === 'token',
  );
  const exhaust = (transport) => {
    let count = 0;
    for (; budget.allows(transport); count++) budget.spend(transport);
    return count;
  };
  return { budget, clock, exhaust };
}

test('strangers get 20 events for a transport key, and then one every 2 s', () => {
  const { clock, exhaust } = budgetWith();
  expect(exhaust('a')).toBe(20);
  clock.now += 6000;
  expect(exhaust('a')).toBe(3);
});

test('they get 200 over all keys, which does not shut out an open invite', () => {
  const { exhaust } = budgetWith('invited');
  const counts = Array.from({ length: 11 }, (_, index) => exhaust(`key ${index}`));
  expect(counts).toEqual([...Array(10).fill(20), 0]);
  expect(exhaust('invited')).toBe(20);
});

test('past that, 500 more events for a token are looked at, and then 100 a second, but none for another key', () => {
  const { budget, clock } = budgetWith();
  const looks = (transport) => {
    let count = 0;
    for (; budget.allowsLook(transport); count++) budget.spendLook(transport);
    return count;
  };
  expect([looks('token'), looks('a')]).toEqual([500, 0]);
  clock.now += 2000;
  expect(looks('token')).toBe(200);
});
