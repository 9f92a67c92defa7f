// A comma parts kinds, and people also write one in a long number: 30,023.

import { Failure } from '../failure.js';
import { KNOWN_KINDS } from './table.js';

const GROUPED = /(?<!\d)[1-9]\d{0,2}(?:,\d{3}(?!\d)|,\s+0\d\d(?!\d))+/g;
const LAST_KIND = 65_535;

const isKnown = (kind: number): boolean => KNOWN_KINDS.includes(kind);
const groupsOf = (text: string): string[] => text.split(/,\s*/);

function mayBeOneNumber(groups: string[]): boolean {
  const [head = '', ...rest] = groups;
  if (rest.some((group) => group.startsWith('0'))) return true;
  if (rest.map(Number).every(isKnown)) return false;
  const whole = Number(groups.join(''));
  return isKnown(whole) || (!isKnown(Number(head)) && whole <= LAST_KIND);
}

/** The first part of a list of kinds that may be one number. */
export const groupedKind = (text: string): string | undefined =>
  text.match(GROUPED)?.find((part) => mayBeOneNumber(groupsOf(part)));

/** For kinds that someone has typed. Throws a `Failure` that asks which was meant. */
export function checkUngrouped(text: string): void {
  const part = groupedKind(text);
  if (!part) return;
  const groups = groupsOf(part);
  const several = [...new Set(groups.map(Number))].sort((a, b) => b - a);
  throw new Failure(
    `Does "${part}" mean kind ${groups.join('')}? Then write it with no comma. For separate kinds, write ${several.join(',')}.`,
    'usage',
  );
}
