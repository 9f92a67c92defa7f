import { visibleStart } from '../../text/visible.js';
import type { Claims } from './claims.js';
import { CLAIM_NAMES, CLAIMS, GROUPS } from './names.js';

/** A claim as the TUI and the page offer it. Its text is safe to show. */
export interface Tick {
  name: string;
  value: string;
  reveals: string;
  /** The groups that it is in. */
  groups: string[];
  /** The claim that includes this one. */
  within?: string;
}

/** Later tags are chosen all together, or by `receipt present`. */
const TAGS_OFFERED = 100;
const VALUE_LENGTH = 200;

const valueText = (value: unknown) =>
  visibleStart(typeof value === 'string' ? value : JSON.stringify(value), VALUE_LENGTH);

export function ticksOf(claims: Claims): Tick[] {
  return CLAIM_NAMES.filter((name) => name in claims).flatMap((name): Tick[] => {
    const value = claims[name];
    const groups = Object.keys(GROUPS).filter((group) => GROUPS[group]?.includes(name));
    const tags = name === 'tags' && Array.isArray(value) ? value.slice(0, TAGS_OFFERED) : [];
    return [
      { name, value: valueText(value), reveals: CLAIMS[name], groups },
      ...tags.map((tag, at) => ({
        name: `${name}.${at}`,
        value: valueText(tag),
        reveals: 'this tag alone',
        groups: [],
        within: name,
      })),
    ];
  });
}
