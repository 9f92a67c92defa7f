import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Gate } from '../../src/core/review/gate.js';
import { after } from '../../src/tui/shell.js';

let gate;
beforeEach(() => {
  vi.useFakeTimers();
  gate = new Gate((seen) => seen(), vi.fn(), after);
});
afterEach(() => vi.useRealTimers());

test('a subject can be decided after half a second on screen, and the next one starts afresh', () => {
  gate.show('one');
  vi.advanceTimersByTime(490);
  expect(gate.isOpen('one')).toBe(false);
  vi.advanceTimersByTime(20);
  expect(gate.isOpen('one')).toBe(true);

  gate.show('two');
  expect([gate.isOpen('one'), gate.isOpen('two')]).toEqual([false, false]);
});

test('time from an earlier showing does not count', () => {
  gate.show('one');
  vi.advanceTimersByTime(400);
  gate.hide();
  gate.show('one');
  vi.advanceTimersByTime(400);
  expect(gate.isOpen('one')).toBe(false);
});

test("a held key's first repeat, 660 ms after the press, finds the gate shut", () => {
  gate.disturb();
  gate.show('two');
  vi.advanceTimersByTime(660);
  expect(gate.isOpen('two')).toBe(false);
  vi.advanceTimersByTime(100);
  expect(gate.isOpen('two')).toBe(true);
});
