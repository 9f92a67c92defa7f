import { visibleStart } from '../text/visible.js';
import type { Claims } from './issue.js';
import { CLAIM_NAMES, CLAIMS, type ClaimName, GROUPS } from './names.js';

/** A claim as the TUI and the page offer it. Its text is safe to show. */
export interface Tick {
  name: string;
  value: string;
  reveals: string;
  /** The groups that it is in, of which `first` is ticked at first. */
  groups: string[];
  /** The claim that includes this one. */
  within?: string;
}

/** Later tags are chosen all together, or by `receipt present`. */
const TAGS_OFFERED = 100;
const VALUE_LENGTH = 200;
const FIRST: ClaimName[] = ['decision', 'by', 'method', 'kind', 'action'];

const valueText = (value: unknown) =>
  visibleStart(typeof value === 'string' ? value : JSON.stringify(value), VALUE_LENGTH);

export function ticksOf(claims: Claims): Tick[] {
  const offered = Object.entries({
    first: FIRST,
    ...('content' in claims && { event: GROUPS.event }),
    ...('assertion' in claims && { approval: GROUPS.approval }),
  });
  return CLAIM_NAMES.filter((name) => name in claims).flatMap((name): Tick[] => {
    const value = claims[name];
    const groups = offered.flatMap(([group, names]) => (names.includes(name) ? group : []));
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

export const inGroup = (ticks: Tick[], group: string): string[] =>
  ticks.flatMap(({ name, groups }) => (groups.includes(group) ? name : []));

export const isTicked = (chosen: string[], { name, within = name }: Tick): boolean =>
  chosen.includes(name) || chosen.includes(within);

/** To untick one tag of all is to choose the others one by one. */
export function toggled(ticks: Tick[], chosen: string[], tick: Tick): string[] {
  const { name, within } = tick;
  const inside = (whole: string) => ticks.flatMap((it) => (it.within === whole ? it.name : []));
  if (!isTicked(chosen, tick)) return [...chosen, name];
  const spelledOut = chosen.flatMap((it) => (it === within ? inside(it) : it));
  return spelledOut.filter((it) => it !== name && !inside(name).includes(it));
}

/** What to disclose: each claim once, in the order of the list. */
export const chosenNames = (ticks: Tick[], chosen: string[]): string[] =>
  ticks.flatMap(({ name, within = '' }) => (chosen.includes(name) && !chosen.includes(within) ? name : []));
