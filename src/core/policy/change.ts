import { Failure } from '../failure.js';
import { formatRule, parsePolicyFile } from './file.js';
import { type GuardName, parseGuardName } from './guards.js';
import { buildRules, type RuleOptions } from './options.js';
import { findPreset, PRESET_EDITION, PRESETS, type Preset, rulesAt } from './presets.js';
import {
  describeScope,
  type Effect,
  isExpired,
  isMetered,
  isUsedUp,
  leftOutNotes,
  overlap,
  type Rule,
  type RuleSpec,
} from './rule.js';

/** One client's rules, and the guards that are off for it. */
export interface Policy {
  rules: Rule[];
  guardsOff: GuardName[];
  /** The edition of the presets that it was last given. */
  presetEdition: number;
}

export type PolicyChange =
  | { type: 'add'; effect: Effect; perms: string; options: RuleOptions }
  | { type: 'remove'; ids: number[] }
  | { type: 'apply'; preset: string }
  | { type: 'upgrade' }
  | { type: 'guard'; guard: string; on: boolean }
  | { type: 'import'; text: string };

/** What a change comes to. A rule that stays keeps its id and what it has spent. */
export interface Plan {
  kept: Rule[];
  removed: Rule[];
  added: RuleSpec[];
  guardsOff: GuardName[];
  /** Given when the change brings the client up to this edition of the presets. */
  presetEdition?: number;
  /** What the owner should know of it that its rules do not show. */
  notes?: string[];
}

/** Every request reads its client's rules, so their number is bounded. */
const MAX_RULES = 1000;

const NO_LIMITS = { expiresAt: undefined, uses: undefined, rate: undefined };
const withoutLimits = (rule: RuleSpec): string => formatRule({ ...rule, ...NO_LIMITS });
const scopeOf = (rule: RuleSpec): string => withoutLimits({ ...rule, also: undefined });

/** Puts `wanted` in place of the rules that `replaces` picks. */
function replace(policy: Policy, replaces: (rule: Rule) => boolean, wanted: RuleSpec[], now: number): Plan {
  const missing = new Map(wanted.map((rule) => [formatRule(rule), rule]));
  const kept = policy.rules.filter((rule) => missing.delete(formatRule(rule)) || !replaces(rule));
  const removed = policy.rules.filter((rule) => !kept.includes(rule));
  const added = [...missing.values()].filter((rule) => !isExpired(rule, now));
  if (added.length > 0 && kept.length + added.length > MAX_RULES) {
    throw new Failure(`A client can have ${MAX_RULES} rules. Put several kinds in one, as in sign_event:1,6,7.`);
  }
  return { kept, removed, added, guardsOff: policy.guardsOff };
}

function add(policy: Policy, wanted: RuleSpec[], now: number): Plan {
  if (wanted.some((rule) => isExpired(rule, now))) throw new Failure('That expiry is in the past.', 'usage');
  const scopes = new Set(wanted.map(scopeOf));
  const replaces = (rule: Rule) => scopes.has(scopeOf(rule));
  // Granting a number of uses again means that many more, even in the very same words.
  const spent = policy.rules.filter((rule) => replaces(rule) && rule.uses !== undefined && rule.used > 0);
  const rules = policy.rules.filter((rule) => !spent.includes(rule));
  const plan = replace({ ...policy, rules }, replaces, wanted, now);
  return { ...plan, removed: [...spent, ...plan.removed] };
}

function upgrade(policy: Policy, now: number): Plan {
  const gains = gainsOf(policy.rules, policy.presetEdition, now);
  if (!gains) {
    throw new Failure(
      "This client's rules are not those of a preset. `bunkerd policy apply CLIENT social` gives it one.",
    );
  }
  return { ...replace(policy, () => false, gains.rules, now), presetEdition: PRESET_EDITION, notes: gains.notes };
}

/** Throws a `Failure` if any part of the change is wrong. */
export function planChange(policy: Policy, change: PolicyChange, now: number): Plan {
  switch (change.type) {
    case 'add':
      return add(policy, buildRules(change.effect, change.perms, change.options, now), now);
    case 'remove': {
      const unknown = change.ids.find((id) => !policy.rules.some((rule) => rule.id === id));
      if (unknown !== undefined) {
        throw new Failure(`This client has no rule ${unknown}. \`bunkerd policy show CLIENT\` lists its rules.`);
      }
      return replace(policy, (rule) => change.ids.includes(rule.id), [], now);
    }
    case 'apply': {
      const plan = replace(policy, (rule) => rule.effect === 'allow', findPreset(change.preset).rules, now);
      return { ...plan, presetEdition: PRESET_EDITION };
    }
    case 'upgrade':
      return upgrade(policy, now);
    case 'guard': {
      const guard = parseGuardName(change.guard);
      const others = policy.guardsOff.filter((it) => it !== guard);
      return { kept: policy.rules, removed: [], added: [], guardsOff: change.on ? others : [...others, guard] };
    }
    case 'import': {
      const { rules, guardsOff } = parsePolicyFile(change.text, now);
      return { ...replace(policy, () => true, rules, now), guardsOff };
    }
  }
}

const STRENGTH: Record<Effect, number> = { allow: 0, ask: 1, deny: 2 };
const isLimited = (rule: RuleSpec): boolean => isMetered(rule) || rule.expiresAt !== undefined;

/** The older rules that keep a new one from doing all that it says. */
function obstacles({ kept, added }: Plan, now: number): string[] {
  return kept.flatMap((old) => {
    if (isExpired(old, now) || isUsedUp(old)) return [];
    const overlapping = added.filter((rule) => overlap(rule, old));
    const name = `Rule ${old.id} (${formatRule(old)})`;
    if (overlapping.some((rule) => STRENGTH[old.effect] > STRENGTH[rule.effect])) {
      return `${name} still wins where it applies. Remove it if you no longer want it.`;
    }
    const outlives = old.effect === 'allow' && !isLimited(old);
    if (outlives && overlapping.some((rule) => rule.effect === 'allow' && isLimited(rule))) {
      return `${name} allows some of the same requests with no limit. Remove it for the new limit to hold.`;
    }
    return [];
  });
}

/** Where a change does less than it seems to. */
export function notesOn(plan: Plan, now: number): string[] {
  return [...(plan.notes ?? []), ...obstacles(plan, now), ...leftOutNotes(plan.added)];
}

// What a client's preset has gained since the client was given it.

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
 * what they have metered: of two allow rules the one with no limit is used. `rules` are those that the client lacks,
 * and `notes` say how they meet the owner's own limits.
 */
export function gainsOf(rules: readonly Rule[], edition: number, now: number) {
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
