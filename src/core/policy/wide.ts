// A wide allow rule is a bare `sign_event` or has a range. It passes over the sensitive kinds within it.

import { Failure } from '../failure.js';
import { kindName } from '../kinds/table.js';
import { allowsKind, leftOutBy, type RuleSpec } from './rule.js';

/** Such as "the profile (0) and websites (15128, 35128)". */
export function nameKinds(kinds: readonly number[]): string {
  const nameOf = (kind: number) => kindName(kind) ?? 'others';
  const named = [...new Set(kinds.map(nameOf))].map(
    (name) => `${name} (${kinds.filter((kind) => nameOf(kind) === name).join(', ')})`,
  );
  const last = named.splice(-1);
  return [named.join(', '), ...last].filter(Boolean).join(' and ');
}

/** For rules that are made together: the sensitive kinds that a wide one passes over, and that none of them names. */
export function leftOutNotes(rules: readonly RuleSpec[]): string[] {
  const kinds = [...new Set(rules.flatMap(leftOutBy))]
    .filter((kind) => !rules.some((rule) => allowsKind(rule, kind)))
    .sort((a, b) => a - b);
  if (kinds.length === 0) return [];
  return [
    `A wide rule leaves out what is sensitive: ${nameKinds(kinds)}.`,
    `To allow such a kind, name it: \`bunkerd policy allow CLIENT sign_event:${kinds[0]}\`.`,
  ];
}

/** Reads a policy file's `also=`. It takes only kinds that the rule would otherwise leave out. */
export function withAlso(rule: RuleSpec, text: string): RuleSpec {
  const given = text.split(',').map((kind) => kind.trim());
  const also = leftOutBy(rule).filter((kind) => given.includes(`${kind}`));
  if (also.length === new Set(given).size) return { ...rule, also };
  throw new Failure(
    '"also" takes only sensitive kinds that lie within a wide allow rule. Give any other a rule of its own.',
  );
}
