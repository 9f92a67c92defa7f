import { Failure } from '../failure.js';
import type { Opened, Placed } from './disclosures.js';
import { type Json, quoted } from './parts.js';

const loosely = (name: string) => name.toLowerCase().replace(/[_-]/g, '');

/** The path that a name such as `tags.0` or `tags[0]` means. A claim's own name may hold dots. */
function pathOf(value: unknown, name: string): string[] | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  const pieces = name.split('.');
  for (let length = pieces.length; length > 0; length--) {
    const wanted = pieces.slice(0, length).join('.');
    const keys = Array.isArray(value) ? (/^\d+$/.test(wanted) && wanted in value ? [wanted] : []) : Object.keys(value);
    const key = keys.find((it) => it === wanted) ?? keys.find((it) => loosely(it) === loosely(wanted));
    if (key === undefined) continue;
    const rest = length === pieces.length ? [] : pathOf((value as Json)[key], pieces.slice(length).join('.'));
    if (rest) return [key, ...rest];
  }
  return undefined;
}

export type Choice = Pick<Opened, 'claims' | 'placed'>;

function unknownClaim(name: string, { claims, placed }: Choice): Failure {
  const names = [...new Set(placed.map(({ path: [top = ''] }) => top))].map((top) => {
    const [value, shown] = [claims[top], quoted(top).slice(1, -1)];
    const hasItems = Array.isArray(value) && placed.some(({ path }) => path[0] === top && path.length > 1);
    return hasItems ? `${shown} (${shown}.0 to ${shown}.${value.length - 1})` : shown;
  });
  const has = names.length > 0 ? `It can show: ${names.join(', ')}.` : 'It has nothing that can be hidden or shown.';
  return new Failure(`The token has no claim ${quoted(name)}. ${has}`, 'usage');
}

const keyOf = (path: string[]) => JSON.stringify(path);
const prefixes = (path: string[]) => path.map((_, at) => keyOf(path.slice(0, at + 1)));

/** The disclosures of the named claims, of all that is inside them, and of what they are inside. */
export function select(opened: Choice, names: string[]): Placed[] {
  const paths = names.map((name) => {
    const path = pathOf(opened.claims, name) ?? pathOf(opened.claims, name.replace(/\[(\d+)\]/g, '.$1'));
    if (!path) throw unknownClaim(name, opened);
    return path;
  });
  const [chosen, onTheWay] = [new Set(paths.map(keyOf)), new Set(paths.flatMap(prefixes))];
  return opened.placed.filter(({ path }) => onTheWay.has(keyOf(path)) || prefixes(path).some((it) => chosen.has(it)));
}
