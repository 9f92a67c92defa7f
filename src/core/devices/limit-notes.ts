// A key's limits come before any rule, so a rule can promise what the key then refuses.

import { formatKindRanges, kindsOutside } from '../kinds/ranges.js';
import { type Grant, rulesOfGrant } from '../policy/grant.js';
import { leftOutNotes, type RuleSpec } from '../policy/rule.js';
import { sortFor } from '../sorts/table.js';
import type { Limits } from '../v0/limits.js';
import { routeOf } from './routes.js';

type Signer = { name: string; route: string; limits: Partial<Limits> };

/** What these new rules allow or ask about, and the key will refuse. */
export function limitNotes({ name, route, limits }: Signer, rules: readonly RuleSpec[]): string[] {
  const abilities = routeOf(route);
  const signed = limits.kinds ?? abilities.limits.kinds;
  const hopeful = rules.filter(({ effect }) => effect !== 'deny');
  const named = hopeful.flatMap(({ kinds = [] }) => kinds).sort(([a], [b]) => a - b);
  const refused = kindsOutside(named, signed);
  const notes: string[] = [];
  if (refused.length > 0) {
    const [within, outside] = [formatKindRanges(signed), formatKindRanges(refused)];
    const proviso = route === 'local' ? '' : ', if its signer takes them';
    notes.push(
      `The key ${name} (${route}) signs only kinds ${within}, so it refuses ${outside} whatever the rules say.`,
      `\`bunkerd key limits ${name} --kinds KINDS\` sets other kinds${proviso}.`,
    );
  }
  if (!abilities.ciphers && hopeful.some(({ method }) => sortFor(method).narrowedBy === 'peer')) {
    notes.push(`The key ${name} (${route}) cannot encrypt or decrypt, whatever the rules say.`);
  }
  return notes;
}

/** What the rules of an invite or a pairing will not do: what the key refuses, and what the wide ones leave out. */
export function notesOnGrant(signer: Signer, grant: Grant): string[] {
  const rules = rulesOfGrant(grant);
  return [...limitNotes(signer, rules), ...leftOutNotes(rules)];
}
