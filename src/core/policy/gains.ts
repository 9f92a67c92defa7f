// What a client's preset has gained since the client was given it.

import { formatRule } from './file.js';
import { PRESETS, type Preset, rulesAt } from './presets.js';
import { describeScope, isExpired, isMetered, isUsedUp, overlap, type Rule, type RuleSpec } from './rule.js';

interface Gains {
  preset: string;
  /** What the client lacks of them. */
  rules: RuleSpec[];
  /** How they meet the owner's own limits. */
  notes: string[];
}

const withoutLimits = (rule: RuleSpec): string =>
  formatRule({ ...rule, expiresAt: undefined, uses: undefined, rate: undefined });

/**
 * A preset is known by its rules, so the answer follows an import and the owner's edits. It is the one that the client
 * fits best, of those that it has more than half of.
 */
function presetOf(rules: readonly Rule[], edition: number): Preset | undefined {
  const held = new Set(rules.flatMap((rule) => [formatRule(rule), withoutLimits(rule)]));
  const fits = PRESETS.map((preset) => {
    const own = rulesAt(preset, edition);
    const missing = own.filter((rule) => !held.has(formatRule(rule)));
    return { preset, fit: own.length - 2 * missing.length, missing };
  });
  // An app that may not read messages is not offered more of them to read.
  const isClosed = (rule: RuleSpec) => rule.method === 'nip44_decrypt' && !rule.peer;
  return fits.filter(({ fit, missing }) => fit > 0 && !missing.some(isClosed)).sort((a, b) => b.fit - a.fit)[0]?.preset;
}

/** One rule for each of its kinds. */
const piecesOf = (rule: RuleSpec): RuleSpec[] => rule.kinds?.map((range) => ({ ...rule, kinds: [range] })) ?? [rule];

const isUnconditional = ({ peer, host, httpMethod, expiresAt }: Rule): boolean =>
  [peer, host, httpMethod, expiresAt].every((it) => it === undefined);

/**
 * `undefined` when the rules are not those of a preset. What the owner has ruled on for good is no gain, and nor is
 * what they have metered: of two allow rules the one with no limit is used.
 */
export function gainsOf(rules: readonly Rule[], edition: number, now: number): Gains | undefined {
  const preset = presetOf(rules, edition);
  if (!preset) return undefined;
  const live = rules.filter((rule) => !isExpired(rule, now) && !isUsedUp(rule));
  const notes: string[] = [];

  function isWanted(piece: RuleSpec): boolean {
    const met = live.filter((rule) => overlap(rule, piece));
    const settled = met.find((rule) => isMetered(rule) || isUnconditional(rule));
    const passing = met.find((rule) => rule.effect === 'allow' && rule.expiresAt !== undefined);
    if (settled) notes.push(`Not added: ${describeScope(piece)}. Rule ${settled.id} (${formatRule(settled)}) stands.`);
    else if (passing) notes.push(`Rule ${passing.id} expires, but ${describeScope(piece)} is then still allowed.`);
    return !settled;
  }

  const gained = preset.editions
    .slice(edition)
    .flat()
    .flatMap((rule) => {
      const wanted = piecesOf(rule).filter(isWanted);
      if (wanted.length === 0) return [];
      return rule.kinds ? { ...rule, kinds: wanted.flatMap(({ kinds = [] }) => kinds) } : rule;
    });
  return { preset: preset.name, rules: gained, notes };
}
