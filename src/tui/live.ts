import { setTimeout as sleep } from 'node:timers/promises';
import { useEffect, useRef, useState } from 'react';
import type { Topic } from '../daemon/core/changes.js';
import { messageOf } from '../failure.js';
import type { Link } from './link.js';

const LEAST_PAUSE_MS = 100;
/** Under a flood of changes, a reader rests this many times as long as it took, leaving the daemon to its clients. */
const REST = 3;
const MOST_PAUSE_MS = 1000;

/**
 * What `load` gives, read again whenever one of the topics changes. `name` stands for all that `load` depends on:
 * a result is never given out under another name, nor once the daemon has gone. A value that is `partial` is
 * shown, and read again at once.
 */
export function useLive<T>(
  link: Link,
  name: string,
  topics: Topic[],
  load: () => Promise<T> | undefined,
  partial?: (value: T) => boolean,
) {
  const [result, setResult] = useState<{ name: string; value?: T; error?: string }>();
  const latest = useRef({ topics, load, partial });
  latest.current = { topics, load, partial };

  useEffect(() => {
    let [wanted, reading, ended] = [false, false, false];
    async function read(): Promise<void> {
      wanted = true;
      if (reading) return;
      reading = true;
      while (wanted && !ended) {
        wanted = false;
        const start = performance.now();
        const outcome = await latest.current.load()?.then(
          (value) => ({ value }),
          (error) => ({ error: messageOf(error) }),
        );
        if (!ended) setResult({ name, ...outcome });
        if (outcome && 'value' in outcome && latest.current.partial?.(outcome.value)) {
          wanted = true;
          continue;
        }
        const pause = Math.min(MOST_PAUSE_MS, REST * (performance.now() - start));
        await sleep(Math.max(LEAST_PAUSE_MS, pause), undefined, { ref: false });
      }
      reading = false;
    }
    void read();
    const stop = link.listen((topic) => {
      if (topic === 'link' || latest.current.topics.includes(topic)) void read();
    });
    return () => {
      ended = true;
      stop();
    };
  }, [link, name]);

  return result?.name === name && link.connected ? result : { value: undefined, error: undefined };
}

/** The time, with a render every `ms` unless that is `undefined`. */
export function useClock(ms: number | undefined): number {
  const [, setTicks] = useState(0);
  useEffect(() => {
    const timer = ms === undefined ? undefined : setInterval(() => setTicks((ticks) => ticks + 1), ms);
    return () => clearInterval(timer);
  }, [ms]);
  return Date.now();
}
