import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Gate } from '../../src/core/review/gate.js';
import { after } from '../../src/tui/shell.js';

const [one, two] = [{ digest: 1 }, { digest: 2 }];
let gate;
beforeEach(() => {
  vi.useFakeTimers();
  gate = new Gate((seen) => seen(), vi.fn(), after);
});
afterEach(() => vi.useRealTimers());

test('a subject can be decided after half a second on screen, and the next one starts afresh', () => {
  gate.show('one', one);
  vi.advanceTimersByTime(490);
  expect(gate.open('one')).toBeUndefined();
  vi.advanceTimersByTime(20);
  expect(gate.open('one')).toBe(one);

  gate.show('two', two);
  expect([gate.open('one'), gate.open('two')]).toEqual([undefined, undefined]);
});

test('time from an earlier showing does not count', () => {
  gate.show('one', one);
  vi.advanceTimersByTime(400);
  gate.hide();
  gate.show('one', one);
  vi.advanceTimersByTime(400);
  expect(gate.open('one')).toBeUndefined();
});

test("a held key's first repeat, 660 ms after the press, finds the gate shut", () => {
  gate.disturb();
  gate.show('two', two);
  vi.advanceTimersByTime(660);
  expect(gate.open('two')).toBeUndefined();
  vi.advanceTimersByTime(100);
  expect(gate.open('two')).toBe(two);
});
