import { clock, HOUR } from './clock.js';

/** No check looks further back. */
export const MEMORY = 3 * HOUR;

/** When something was in trouble, and of what sort. */
export class Spells {
  #spells = [];

  /** Returns the function that ends it. */
  begin(sort) {
    const spell = { sort, from: clock.now, until: Infinity };
    this.#spells = [...this.#spells.filter(({ until }) => until > clock.now - MEMORY), spell];
    return () => {
      spell.until = Math.min(spell.until, clock.now);
    };
  }

  /** For trouble that is over at once. */
  mark(sort) {
    this.begin(sort)();
  }

  has(...sorts) {
    return this.#spells.some(({ sort, until }) => until === Infinity && sorts.includes(sort));
  }

  /** Whether one spell of these sorts has lasted ever since that time. */
  hasSince(time, ...sorts) {
    return this.#spells.some(({ sort, from, until }) => from <= time && until === Infinity && sorts.includes(sort));
  }

  /** Whether there was none of these sorts, or with no `sorts` none at all, between two times. */
  clear(from, until = clock.now, sorts = undefined) {
    return !this.#spells.some((it) => it.from <= until && it.until >= from && (sorts?.includes(it.sort) ?? true));
  }
}
