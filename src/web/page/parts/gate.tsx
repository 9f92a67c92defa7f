import type { ComponentChildren } from 'preact';
import { useLayoutEffect } from 'preact/hooks';
import { Gate } from '../../../core/review/gate.js';
import { reachable } from '../api.js';
import { Cell, useCell } from '../state.js';

const openings = new Cell({});
const inSight = new Cell(!document.hidden);
const gate = new Gate(
  (then) => requestAnimationFrame(then),
  () => openings.set({}),
  (ms, then) => setTimeout(then, ms),
);

function disturb(): void {
  gate.disturb();
  openings.set({});
}

document.addEventListener('visibilitychange', () => {
  // A phone may freeze the page before it is drawn again.
  if (document.hidden) gate.hide();
  inSight.set(!document.hidden);
});
addEventListener('keydown', ({ repeat, key }) => repeat && (key === 'Enter' || key === ' ') && disturb(), true);

export interface Subject<T> {
  name?: string;
  /** What may be decided now: the latest value that has been on screen long enough. */
  seen(): T | undefined;
}

/** One screen has one subject. Under a new name, or after the page was hidden or offline, it must be seen afresh. */
export function useSubject<T extends object>(wanted: string | false, value: T | undefined): Subject<T> {
  useCell(openings);
  const [shown, online] = [useCell(inSight), useCell(reachable)];
  const name = shown && online && wanted && value ? wanted : undefined;
  useLayoutEffect(() => (name === undefined ? undefined : () => gate.hide()), [name]);
  useLayoutEffect(() => {
    if (name !== undefined && value) gate.show(name, value);
  }, [name, value]);
  return { name, seen: () => (name === undefined ? undefined : (gate.open(name) as T | undefined)) };
}

interface DecideProps<T> {
  /** With none, the button is disabled. */
  subject: Subject<T> | false;
  look?: 'primary' | 'danger' | 'wary';
  describedBy?: string;
  children: ComponentChildren;
  decide(seen: T): void;
}

/** The only sort of button that decides anything. A press that comes too soon starts the wait again. */
export function Decide<T>({ subject, look, describedBy, children, decide }: DecideProps<T>) {
  const seen = () => (subject ? subject.seen() : undefined);
  function press(): void {
    const target = seen();
    disturb();
    if (target) decide(target);
  }
  return (
    <span class="decide" onPointerDown={() => seen() || disturb()}>
      {/* A new subject gets a new button, so a press that began on the last one ends on nothing. */}
      <button
        key={subject ? subject.name : undefined}
        type="button"
        class={look}
        disabled={!seen()}
        aria-describedby={describedBy}
        onClick={press}
      >
        {children}
      </button>
    </span>
  );
}
