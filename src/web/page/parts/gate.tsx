// What keeps a tap from landing on something that the owner has not seen.

import { useLayoutEffect, useRef } from 'preact/hooks';
import { Gate, GONE_MS } from '../../../core/review/pacing.js';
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
  label: string;
  decide(): void;
}

/** The only sort of button that decides anything. A press that comes too soon starts the wait again. */
export function Decide({ subject, look, describedBy, label, decide }: DecideProps) {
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
        {label}
      </button>
    </span>
  );
}

const hand = { down: false, movedAt: Number.NEGATIVE_INFINITY };

for (const type of ['pointerdown', 'pointermove', 'pointerup', 'pointercancel', 'scroll', 'keydown']) {
  addEventListener(
    type,
    (event) => {
      if (event instanceof PointerEvent) hand.down = event.buttons > 0;
      hand.movedAt = performance.now();
    },
    { capture: true, passive: true },
  );
}

/**
 * The items in the order in which they first came. One that goes keeps its place, until it has been gone for a moment
 * and the owner's hand has been still for as long. The caller renders again now and then, by its clock.
 */
export function useStillList<T extends { id: string }>(items: T[]): { item: T; gone: boolean }[] {
  const { current: places } = useRef(new Map<string, { item: T; goneAt?: number }>());
  const now = performance.now();
  const present = new Set(items.map(({ id }) => id));
  for (const item of items) places.set(item.id, { item });
  for (const [id, place] of places) {
    if (present.has(id)) continue;
    place.goneAt ??= now;
    if (!hand.down && now - Math.max(place.goneAt, hand.movedAt) > GONE_MS) places.delete(id);
  }
  return [...places.values()].map(({ item, goneAt }) => ({ item, gone: goneAt !== undefined }));
}
