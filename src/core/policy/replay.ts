import type { Plan, Policy } from './change.js';
import { weigh } from './decide.js';
import type { GuardName } from './guards.js';
import { ruleAbout } from './remember.js';
import { describeScope, type Effect, isExpired, isMetered, type Rule, type Subject } from './rule.js';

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
      const ring = slots.get(rule.id) ?? [];
      slots.set(rule.id, ring);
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
