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

/** The name of what a screen's buttons would decide. With none, they are disabled. */
export type Subject = string | false;

/** One screen has one subject. Under a new name, or after the page was hidden or offline, it must be seen afresh. */
export function useSubject(wanted: Subject): Subject {
  const [shown, online] = [useCell(inSight), useCell(reachable)];
  const name = shown && online && wanted;
  useLayoutEffect(() => {
    if (!name) return;
    gate.show(name);
    return () => gate.hide();
  }, [name]);
  return name;
}

interface DecideProps {
  subject: Subject;
  look?: 'primary' | 'danger' | 'wary';
  describedBy?: string;
  children: ComponentChildren;
  decide(): void;
}

/** The only sort of button that decides anything. A press that comes too soon starts the wait again. */
export function Decide({ subject, look, describedBy, children, decide }: DecideProps) {
  useCell(openings);
  const seen = () => gate.isOpen(subject);
  function press(): void {
    const wasSeen = seen();
    disturb();
    if (wasSeen) decide();
  }
  return (
    <span class="decide" onPointerDown={() => seen() || disturb()}>
      {/* A new subject gets a new button, so a press that began on the last one ends on nothing. */}
      <button
        key={subject}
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
