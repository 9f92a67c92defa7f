import { Failure } from '../failure.js';
import { parsePath } from '../http/path.js';
import { vanishWarning } from '../kinds/erasure.js';
import { kindRow } from '../kinds/table.js';
import { sortFor } from '../sorts/table.js';
import type { Plan, Policy } from './change.js';
import { type Decision, type Standing, weigh } from './decide.js';
import type { GuardName } from './guards.js';
import { buildRules, type RuleOptions } from './options.js';
import { ruleAbout } from './remember.js';
import { describeScope, type Effect, isExpired, isMetered, type Rule, type RuleSpec, type Subject } from './rule.js';

/** Stands for a host or a party that no rule names. */
const ANY_OTHER = 'other.invalid';

const lacksKind = ({ method, kinds }: RuleSpec): boolean => sortFor(method).narrowedBy === 'kinds' && !kinds;

/** One request, described as a rule would describe it, such as `sign_event:27235` with a host. */
export function sketchSubject(identity: string, perm: string, options: RuleOptions): Subject {
  // A request's path may be one that no rule could name.
  const [sketch, another] = buildRules('ask', perm, { ...options, path: options.path && '/' }, 0);
  const [kind, to, more] = sketch?.kinds?.flat() ?? [];
  if (!sketch || another || kind !== to || more !== undefined || lacksKind(sketch)) {
    throw new Failure('Describe one request, such as sign_event:1 or nip44_decrypt.', 'usage');
  }
  const { method, peer = ANY_OTHER, host = ANY_OTHER, httpMethod = 'GET', agentKey } = sketch;
  if (sortFor(method).narrowedBy === 'target') {
    const path = parsePath(options.path ?? '/');
    return { method, identity, login: { hosts: [host], httpMethods: [httpMethod] }, path, agentKey };
  }
  if (kind === undefined) return { method, identity, peer: peer === 'self' ? identity : peer };
  const { login } = kindRow(kind);
  return {
    method,
    identity,
    kind,
    login: login && { hosts: [host], httpMethods: login.httpMethod ? [httpMethod] : [] },
  };
}

/** The decision for such a request with ordinary content. Of the guards, only `vanish` objects to a whole kind. */
export function decideSketch(subject: Subject, rules: Rule[], standing: Standing): Decision {
  const warning = kindRow(subject.kind).guards?.vanish && vanishWarning();
  return weigh(subject, rules, warning ? [{ guard: 'vanish', warning }] : [], standing);
}

/** A request as the transcript keeps it. */
export interface PastRequest extends Subject {
  id: string;
  at: number;
  guards?: GuardName[];
}

/** Past requests of one sort that a change would decide differently. */
export interface Difference {
  request: string;
  before: Effect;
  after: Effect;
  count: number;
  /** The newest of them, for `log show`. */
  example: string;
}

/** Decides requests in their order and at their pace, under the rules that are alive now and with the uses left now. */
function simulate(
  { rules, guardsOff }: Pick<Policy, 'rules' | 'guardsOff'>,
  now: number,
  alwaysAsk: boolean,
): (request: PastRequest) => Effect {
  const alive = rules.filter((rule) => !isExpired(rule, now)).map((rule): Rule => ({ ...rule, expiresAt: undefined }));
  const slots = new Map<number, number[]>();
  return (request) => {
    const findings = (request.guards ?? []).map((guard) => ({ guard, warning: '' }));
    const { effect, ruleId } = weigh(request, alive, findings, {
      now: request.at,
      state: 'active',
      guardsOff,
      alwaysAsk,
    });
    const rule = effect === 'allow' ? alive.find((it) => it.id === ruleId) : undefined;
    if (!rule || !isMetered(rule)) return effect;
    rule.used++;
    if (rule.rate) {
      const ring = slots.getOrInsert(rule.id, []);
      ring[(rule.used - 1) % rule.rate.count] = request.at + rule.rate.perMs;
      rule.busyUntil = ring[rule.used % rule.rate.count];
    }
    return effect;
  };
}

/**
 * Compares a planned policy with the present one, not with what was decided at the time: that would also list the
 * effects of every earlier change.
 */
export class Replay {
  replayed = 0;
  readonly #before: (request: PastRequest) => Effect;
  readonly #after: (request: PastRequest) => Effect;
  readonly #differences = new Map<string, Difference>();

  constructor(policy: Policy, plan: Plan, now: number, alwaysAsk: boolean) {
    const firstId = Math.max(0, ...policy.rules.map((rule) => rule.id)) + 1;
    const added = plan.added.map((spec, index) => ({ ...spec, id: firstId + index, used: 0 }));
    this.#before = simulate(policy, now, alwaysAsk);
    this.#after = simulate({ rules: [...plan.kept, ...added], guardsOff: plan.guardsOff }, now, alwaysAsk);
  }

  /** Give it the requests oldest first. */
  add(past: PastRequest): void {
    this.replayed++;
    const [before, after] = [this.#before(past), this.#after(past)];
    if (before === after) return;
    const request = describeScope(ruleAbout(past, 'deny'));
    const key = `${before} ${after} ${request}`;
    const count = (this.#differences.get(key)?.count ?? 0) + 1;
    this.#differences.set(key, { request, before, after, count, example: past.id });
  }

  /** The commonest first. */
  differences(): Difference[] {
    return [...this.#differences.values()].sort((a, b) => b.count - a.count);
  }
}
