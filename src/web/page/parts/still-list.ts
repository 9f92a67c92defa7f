import { useRef } from 'preact/hooks';
import { GONE_MS } from '../../../core/review/waiting.js';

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
