import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { entriesOf, isArriving } from '../../src/core/review/entries.js';
import { Gate } from '../../src/core/review/pacing.js';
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

test("a group's review waits for its burst to pause, but not for one that never does", () => {
  const arriving = (method, times, readAt) => {
    const rows = times.map((createdAt) => ({ id: `${createdAt}`, method, warnings: [], createdAt }));
    return isArriving(entriesOf(rows)[0], readAt);
  };
  expect([800, 900].map((at) => arriving('nip44_decrypt', [0, 400], at))).toEqual([true, false]);
  expect([4999, 5000].map((at) => arriving('nip44_decrypt', [0, 4900], at))).toEqual([true, false]);
  expect(arriving('sign_event', [0], 0)).toBe(false);
});
