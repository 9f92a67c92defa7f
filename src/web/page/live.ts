import { useEffect, useState } from 'preact/hooks';
import { codeOf, messageOf } from '../../core/failure.js';
import { Rereader, restAfter } from '../../core/review/rereader.js';
import type { Topic } from '../../daemon/parts.js';
import type { Shown, ViewName, ViewParams } from '../views/table.js';
import { read, readSession } from './api.js';
import { Cell } from './state.js';

const RETRY_MS = 2000;
/** A stream can die without a word, so everything is also read this often. */
const REREAD_MS = 20_000;
const LEAST_PAUSE_MS = 400;

/** With no topic, anything may have changed. */
const changes = new Cell<{ topic?: string }>({});

const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

/** Follows the daemon's changes while the page is in sight: a browser has few connections for all its tabs. */
export function followChanges(): () => void {
  let stream: EventSource | undefined;
  let retry: number | undefined;
  const reread = () => !document.hidden && changes.set({});

  function disconnect(): void {
    clearTimeout(retry);
    stream?.close();
  }

  function connect(): void {
    disconnect();
    if (document.hidden) return;
    stream = new EventSource('/api/events');
    stream.onopen = reread;
    stream.onmessage = ({ data }) => changes.set({ topic: data });
    stream.onerror = () => {
      disconnect();
      retry = window.setTimeout(connect, RETRY_MS);
      // The stream does not say whether the login ended or the daemon went. This does.
      readSession().then(reread, () => {});
    };
  }

  const listening = new AbortController();
  document.addEventListener('visibilitychange', connect, listening);
  for (const event of ['online', 'offline']) window.addEventListener(event, connect, listening);
  const timer = setInterval(reread, REREAD_MS);
  connect();
  return () => {
    listening.abort();
    clearInterval(timer);
    disconnect();
  };
}

export interface Live<Value> {
  /** The last that was read, perhaps with earlier parameters. */
  value?: Value;
  /** It was read with these parameters, and the latest reading worked. */
  current: boolean;
  error?: string;
}

/** A view, read again whenever one of the topics changes. */
export function useView<Name extends ViewName>(
  name: Name,
  params: ViewParams<Name>,
  topics: Topic[],
): Live<Shown<Name>> {
  const asked = JSON.stringify([name, params]);
  const [result, setResult] = useState<{ asked?: string; value?: Shown<Name>; error?: string }>({});

  useEffect(() => {
    const reader: Rereader = new Rereader(async () => {
      const start = performance.now();
      const outcome = await read(name, params).then(
        (value) => ({ asked, value, error: undefined }),
        // The page as a whole says when the daemon is away.
        (error) => ({ asked: undefined, error: codeOf(error) === 'not-running' ? undefined : messageOf(error) }),
      );
      if (!reader.stopped) setResult((last) => ({ ...last, ...outcome }));
      // A call can be lost while the stream lives on, and then no change would prompt another.
      const lost = outcome.asked === undefined && outcome.error === undefined;
      if (lost && !document.hidden) void reader.want();
      await sleep(lost ? RETRY_MS : restAfter(performance.now() - start, LEAST_PAUSE_MS));
    });
    void reader.want();
    const stop = changes.listen(({ topic }) => {
      if (topic === undefined || topics.some((it) => it === topic)) void reader.want();
    });
    return () => {
      reader.stopped = true;
      stop();
    };
  }, [asked]);

  return { value: result.value, current: result.asked === asked, error: result.error };
}
