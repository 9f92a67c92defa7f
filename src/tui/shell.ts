import { setTimeout as sleep } from 'node:timers/promises';
import { createContext, useContext, useEffect, useRef, useState } from 'react';
import { messageOf } from '../core/failure.js';
import { type Gate, Rereader, restAfter } from '../core/review/pacing.js';
import type { MethodName, Params, Result } from '../daemon/acts/table.js';
import type { Topic } from '../daemon/parts.js';
import type { Line, Tone } from './line.js';
import type { Link } from './link.js';
import type { Input } from './terminal/keyboard.js';
import type { Screen } from './terminal/screen.js';

/** With a label it is listed at the foot of the screen, under its first key. */
export interface Action {
  keys: string[];
  label?: string;
  run(): void;
}

/** What lasts as long as the TUI does. */
export interface Session {
  link: Link;
  gate: Gate;
  screen: Screen;
  /** Sends all input to this handler, until the returned function is called. */
  takeInput(handler: (input: Input) => void): () => void;
}

/** What every view is given. */
export interface Shell extends Session {
  /** `width` is the room inside a panel, and `body` the rows between the header and the notice. */
  size: { columns: number; rows: number; width: number; body: number };
  status: Result<'status'> | undefined;
  header: Line;
  /** The latest message, or a standing problem. */
  notice(width: number): Line[];
  /** The keys that work in every view. */
  actions: Action[];
  onPaste(text: string): void;
  copy(text: string): void;
  /** Shows a message for a while. */
  say(text: string, tone?: Tone): void;
  /** Shows the sentence that the work ends with, or its error. */
  report(work: Promise<string | undefined>): void;
}

export const ShellContext = createContext<Shell | undefined>(undefined);

/** True for a view that is behind a dialog: it keeps its state, and neither draws nor takes keys. */
export const Covered = createContext(false);

export function useShell(): Shell {
  const shell = useContext(ShellContext);
  if (!shell) throw new Error('A view was rendered outside the app.');
  return shell;
}

/** The only keys that approve, deny or confirm anything. */
export const DECIDING_KEYS = ['a', 'c', 'd', 'y', 'enter'] as const;
export type DecidingKey = (typeof DECIDING_KEYS)[number];

/** Keys typed while this process was busy are read between a timer and an immediate, so they count as early. */
export function after(ms: number, then: () => void): void {
  setTimeout(() => setImmediate(then), ms).unref();
}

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

/** What an act gives, read again whenever one of the topics changes. With no `params`, nothing is read. */
export function useResult<Name extends MethodName>(method: Name, params: Params<Name> | undefined, topics: Topic[]) {
  const { link } = useShell();
  return useLive(link, JSON.stringify([method, params]), topics, () => params && link.call(method, params));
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
