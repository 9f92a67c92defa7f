import { kindRow } from '../kinds/table.js';
import type { KeyRequest } from '../sorts/table.js';
import { formatDuration } from '../text/duration.js';
import { type Finding, GUARDS, type GuardFacts, type GuardName, runGuards } from './guards.js';
import {
  covers,
  describeRate,
  type Effect,
  isExpired,
  isGiven,
  isMetered,
  isUsedUp,
  loginWarnings,
  notGiven,
  type Rule,
  type Subject,
  subjectOf,
} from './rule.js';

/** How things stand for the client, whatever it asks. */
export interface Standing {
  now: number;
  state: 'active' | 'suspended' | 'revoked';
  guardsOff: readonly GuardName[];
  /** The identity's route needs the owner for every request. */
  alwaysAsk: boolean;
}

type Facts = Standing & GuardFacts;

export interface Decision {
  effect: Effect;
  by: 'rule' | 'guard' | 'default' | 'route' | 'error';
  reason: string;
  ruleId: number | null;
  /** From the guards that are on and any doubt about a login, for the review. */
  warnings: string[];
  /** Every guard that objected, on or off. Recorded, so that a dry run can turn one on. */
  guards: GuardName[];
  /** Those of them that are on. */
  heeded: GuardName[];
}

type Ruling = Pick<Decision, 'effect' | 'by' | 'reason' | 'ruleId'>;

const ruling = (effect: Effect, by: Ruling['by'], reason: string, rule?: Rule): Ruling => ({
  effect,
  by,
  reason,
  ruleId: rule?.id ?? null,
});

/** A rule with no meter goes first, so that no use is spent needlessly. The id makes the given order irrelevant. */
const preferred = (a: Rule, b: Rule): number => Number(isMetered(a)) - Number(isMetered(b)) || a.id - b.id;

function whyNoRule({ kind, login }: Subject, lapsed: Rule | undefined, now: number): string {
  if (login?.doubt) return `no rule can allow this login, because ${login.doubt}`;
  if (lapsed) return `rule ${lapsed.id} ${isExpired(lapsed, now) ? 'has expired' : 'is used up'}`;
  if (kindRow(kind).sensitive) {
    return `no rule covers this request (kind ${kind} is sensitive, so a rule must name it)`;
  }
  return 'no rule covers this request';
}

function rule(subject: Subject, rules: readonly Rule[], findings: Finding[], standing: Standing): Ruling {
  const { now, state } = standing;
  if (state !== 'active') return ruling('deny', 'default', `this client is ${state}`);
  const veto = findings.find(({ guard }) => GUARDS[guard].effect === 'deny');
  if (veto) return ruling('deny', 'guard', `the ${veto.guard} guard: ${veto.warning}`);
  const { agentKey } = subject;
  if (agentKey && !isGiven(agentKey, rules, now)) return ruling('deny', 'default', notGiven(agentKey));

  const covering = rules.filter((it) => covers(it, subject)).sort(preferred);
  const live = covering.filter((it) => !isExpired(it, now) && !isUsedUp(it));
  const deny = live.find((it) => it.effect === 'deny');
  if (deny) return ruling('deny', 'rule', `rule ${deny.id} denies this request`, deny);
  const ask = live.find((it) => it.effect === 'ask');
  if (ask) return ruling('ask', 'rule', `rule ${ask.id} asks every time, whatever other rules allow`, ask);

  const allows = live.filter((it) => it.effect === 'allow');
  const allow = allows.find((it) => (it.busyUntil ?? now) <= now);
  const [busy] = allows;
  if (!allow && busy?.rate) {
    const wait = Math.ceil((Math.min(...allows.map((it) => it.busyUntil ?? now)) - now) / 1000) * 1000;
    const reason = `rate limit: rule ${busy.id} allows ${describeRate(busy.rate)}; try again in ${formatDuration(wait)}`;
    return ruling('deny', 'rule', reason, busy);
  }
  if (!allow) {
    const lapsed = covering.find((it) => it.effect === 'allow');
    return ruling('ask', 'default', whyNoRule(subject, lapsed, now));
  }

  const [finding] = findings;
  if (finding) return ruling('ask', 'guard', `the ${finding.guard} guard overrides rule ${allow.id}`);
  if (standing.alwaysAsk && !agentKey) return ruling('ask', 'route', "this key's signer needs you for every request");
  return ruling('allow', 'rule', `rule ${allow.id} allows this request`, allow);
}

/** `decide`, from what the transcript keeps of a request. */
export function weigh(subject: Subject, rules: readonly Rule[], findings: Finding[], standing: Standing): Decision {
  const heeded = findings.filter(({ guard }) => !standing.guardsOff.includes(guard));
  const warnings = heeded.map(({ warning }) => warning);
  warnings.push(...loginWarnings(subject));
  return {
    warnings,
    guards: findings.map(({ guard }) => guard),
    heeded: heeded.map(({ guard }) => guard),
    ...rule(subject, rules, heeded, standing),
  };
}

/** Deny beats ask beats allow, a guard beats an allow, and no rule means ask. The order of `rules` has no effect. */
export function decide(request: KeyRequest, rules: readonly Rule[], facts: Facts): Decision {
  return weigh(subjectOf(request), rules, runGuards(request, facts), facts);
}
