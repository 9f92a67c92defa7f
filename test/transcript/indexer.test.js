import { expect, it, onTestFinished, vi } from 'vitest';
import { Indexer } from '../../src/daemon/transcript/word-index.js';
import { newLog } from './fixtures.js';

const [BLOCK, PAUSE_MS] = [256, 200];

it('leaves a burst alone until it is over, but keeps within 16 blocks of requests that never stop', () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const log = newLog();
  // So that its own indexer does not run beside the one under test.
  log.stop();
  const indexer = new Indexer(log.store);
  const indexed = () => log.store.count('transcript_words');
  const busyFor = (blocks) => {
    for (let block = 0; block < blocks; block++) {
      log.notes(BLOCK);
      indexer.wake();
      vi.advanceTimersByTime(PAUSE_MS);
    }
  };

  busyFor(16);
  expect(indexed()).toBe(0);
  busyFor(3);
  expect(indexed()).toBe(3);
  vi.advanceTimersByTime(2 * PAUSE_MS);
  expect(indexed()).toBe(19);
});
