import { getEventListeners } from 'node:events';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Channel } from '../../dist/daemon/ops/notices/channel.js';
import { scratchFolder } from '../support/home.js';

beforeEach(() => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] }));
afterEach(() => vi.useRealTimers());

/** A channel to a command that does not exist, with one subject. `tries` are in seconds from the start. */
function failingChannel() {
  const notify = { command: [join(scratchFolder(), 'missing')], events: ['pending'], intervalMs: 30_000 };
  const rig = { subjects: [{ key: {} }], tries: [], warnings: [], stop: new AbortController().signal };
  const start = performance.now();
  const log = { warn: (_, text) => rig.warnings.push(text), debug() {} };
  const news = {
    subjects: () => rig.subjects,
    notice: () => ({ pending: rig.tries.push((performance.now() - start) / 1000) }),
  };
  rig.channel = new Channel({ config: { notify }, log }, news, 'command', 'pending', rig.stop);
  rig.channel.wake();
  return rig;
}

test('the wait doubles up to five minutes, and the failure is logged once', async () => {
  const { tries, warnings } = failingChannel();
  await vi.advanceTimersByTimeAsync(1200_000);
  expect(tries).toEqual([1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 812, 1112]);
  expect(warnings).toEqual([expect.stringContaining('was not found')]);
});

test('something new is tried within the interval, however long the wait has grown', async () => {
  const { channel, subjects, tries } = failingChannel();
  await vi.advanceTimersByTimeAsync(520_000);
  subjects.push({ key: {} });
  channel.wake();
  await vi.advanceTimersByTimeAsync(30_000);
  expect(tries.slice(-2)).toEqual([512, 542]);
});

test('the tries end when what they say no longer holds', async () => {
  const { subjects, tries, stop } = failingChannel();
  await vi.advanceTimersByTimeAsync(5000);
  subjects.pop();
  await vi.advanceTimersByTimeAsync(3600_000);
  expect(tries).toEqual([1, 2, 4]);
  expect(vi.getTimerCount()).toBe(0);
  expect(getEventListeners(stop, 'abort')).toEqual([]);
});
