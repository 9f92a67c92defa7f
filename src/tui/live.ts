import { setTimeout as sleep } from 'node:timers/promises';
import { useEffect, useRef, useState } from 'react';
import { messageOf } from '../core/failure.js';
import { Rereader, restAfter } from '../core/review/rereader.js';
import type { Topic } from '../daemon/parts.js';
import type { Link } from './link.js';

const LEAST_PAUSE_MS = 100;

/**
 * What `load` gives, read again whenever one of the topics changes. `name` stands for all that `load` depends on:
 * a result is never given out under another name, nor once the daemon has gone. `again` says whether a value
 * is to be read again with no change, at once or after the usual rest.
 */
export function useLive<T>(
  link: Link,
  name: string,
  topics: Topic[],
  load: () => Promise<T> | undefined,
  again?: (value: T) => 'now' | 'soon' | false,
) {
  const [result, setResult] = useState<{ name: string; value?: T; error?: string }>();
  const latest = useRef({ topics, load, again });
  latest.current = { topics, load, again };

  useEffect(() => {
    const reader: Rereader = new Rereader(async () => {
      const start = performance.now();
      const outcome = await latest.current.load()?.then(
        (value) => ({ value }),
        (error) => ({ error: messageOf(error) }),
      );
      if (!reader.stopped) setResult({ name, ...outcome });
      const due = outcome && 'value' in outcome && latest.current.again?.(outcome.value);
      if (due) void reader.want();
      if (due !== 'now') await sleep(restAfter(performance.now() - start, LEAST_PAUSE_MS), undefined, { ref: false });
    });
    void reader.want();
    const stop = link.listen((topic) => {
      if (topic === 'link' || latest.current.topics.includes(topic)) void reader.want();
    });
    return () => {
      reader.stopped = true;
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
