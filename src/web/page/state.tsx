import type { ComponentProps } from 'preact';
import { useEffect, useLayoutEffect, useState } from 'preact/hooks';
import { messageOf } from '../../core/failure.js';
import { visible } from '../../core/text/visible.js';

/** A value that outlives the screens that show it. */
export class Cell<T> {
  readonly #listeners = new Set<(value: T) => void>();

  constructor(private current: T) {}

  get value(): T {
    return this.current;
  }

  set(value: T): void {
    if (Object.is(value, this.current)) return;
    this.current = value;
    for (const listener of [...this.#listeners]) listener(value);
  }

  /** Returns the way to stop. */
  listen(listener: (value: T) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }
}

export function useCell<T>(cell: Cell<T>): T {
  const [, redraw] = useState({});
  const { value } = cell;
  useLayoutEffect(() => {
    // Another component's effect may have changed it since this one was drawn.
    if (cell.value !== value) redraw({});
    return cell.listen(() => redraw({}));
  }, [cell]);
  return value;
}

let skew = 0;

/** Requests expire by the daemon's clock, and the phone's may differ. */
export function setClock(daemonNow: number): void {
  skew = daemonNow - Date.now();
}

export const now = (): number => Date.now() + skew;

/** The daemon's time, with a render every `ms`. */
export function useClock(ms: number): number {
  const [, redraw] = useState({});
  useEffect(() => {
    const timer = setInterval(() => redraw({}), ms);
    return () => clearInterval(timer);
  }, [ms]);
  return now();
}

interface Message {
  text: string;
  news: 'good' | 'plain' | 'mixed' | 'bad';
}

/** What the owner is told of their last action. */
export const message = new Cell<Message | undefined>(undefined);

export const say = (text: string, news: Message['news'] = 'good'): void => message.set({ text: visible(text), news });

/** Runs one piece of work at a time, and tells the owner if it fails. */
export function useWork(): [busy: boolean, run: (work: () => Promise<unknown>) => void] {
  const [busy, setBusy] = useState(false);
  function run(work: () => Promise<unknown>): void {
    if (busy) return;
    setBusy(true);
    message.set(undefined);
    work()
      .catch((error) => say(messageOf(error), 'bad'))
      .finally(() => setBusy(false));
  }
  return [busy, run];
}

export const NOT_COPIED = 'This browser would not copy it. It is selected, for you to copy.';

/** If the browser refuses, the text is selected instead. */
export async function copyField(field: HTMLTextAreaElement | null): Promise<boolean> {
  try {
    await navigator.clipboard.writeText(field?.value ?? '');
    return true;
  } catch {
    field?.select();
    return false;
  }
}

export interface Place {
  path: string;
  fragment: string;
  /** An enrolment link's secret. */
  token?: string;
}

/** A link's secret is taken out of the address bar and the history as soon as it is read. */
function here(): Place {
  const [path, fragment] = [location.pathname, location.hash.slice(1)];
  if (path !== '/enrol') return { path, fragment };
  history.replaceState(null, '', path);
  return { path, fragment: '', token: fragment };
}

export const place = new Cell(here());

// A change of the fragment alone fires this too.
addEventListener('popstate', () => place.set(here()));

export function go(to: string, how: 'pushState' | 'replaceState' = 'pushState'): void {
  history[location.pathname + location.hash === to ? 'replaceState' : how](null, '', to);
  place.set(here());
}

/** The only sort of link on the page: to another of its own screens. */
export function Link({
  to,
  ...rest
}: { to: `/${string}` } & Pick<ComponentProps<'a'>, 'class' | 'children' | 'aria-current'>) {
  function follow(event: MouseEvent): void {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    go(to);
  }
  return <a href={to} onClick={follow} {...rest} />;
}
