import * as z from 'zod';
import { formatPolicyFile, formatRule } from '../../core/policy/file.js';
import { GUARD_NAMES, GUARDS } from '../../core/policy/guards.js';
import { covers, describeRule, EFFECTS, isExpired, type Rule, type RuleSpec } from '../../core/policy/rule.js';
import { count } from '../../core/text/words.js';
import { type Changed, dryRun, policyOf, writePolicy } from '../apps/policy.js';
import type { Parts } from '../bunker.js';
import { applyRules } from '../requests/decision.js';
import { type Explained, explainEvent, explainSketch } from '../requests/explain.js';
import { resolveClient } from '../store/client-lookup.js';
import type { Client } from '../store/clients.js';
import { getIdentity } from '../store/identities.js';
import { change, query } from './row.js';

type Reading = Parts<'store' | 'now'>;

const text = z.string().optional();
const conditions = z.object({ peer: text, host: text, httpMethod: text, path: text, agentKey: text });
const which = z.object({ client: z.string() });

const changing = which.extend({
  change: z.discriminatedUnion('type', [
    z.object({
      type: z.literal('add'),
      effect: z.enum(EFFECTS),
      perms: z.string(),
      options: conditions.extend({ expires: text, uses: text, rate: text }).default({}),
    }),
    z.object({ type: z.literal('remove'), ids: z.array(z.int()) }),
    z.object({ type: z.literal('apply'), preset: z.string() }),
    z.object({ type: z.literal('upgrade') }),
    z.object({ type: z.literal('guard'), guard: z.string(), on: z.boolean() }),
    z.object({ type: z.literal('import'), text: z.string() }),
  ]),
});

/** A rule that is only planned has no id. */
function ruleView(rule: Rule | RuleSpec, now: number) {
  const id = 'id' in rule ? rule.id : null;
  return { ...rule, id, description: describeRule(rule, now), line: formatRule(rule) };
}

function whose({ store }: Parts<'store'>, { pubkey, name, namedBy, state, identity }: Client) {
  return { pubkey, name, namedBy, state, key: getIdentity(store, identity)?.name ?? '' };
}

function changedView<T extends Changed>(parts: Reading, client: Client, { added, removed, ...rest }: T) {
  const view = (rule: RuleSpec) => ruleView(rule, parts.now());
  return { client: whose(parts, client), added: added.map(view), removed: removed.map(view), ...rest };
}

function changedText(added: number, removed: number): string {
  if (removed === 0) return `${count(added, 'rule')} added.`;
  return `${count(removed, 'rule')} removed${added > 0 ? `, ${added} added` : ''}.`;
}

function explanation(parts: Reading, client: Client, { subject, ...decision }: Explained) {
  const matching = policyOf(parts, client).rules.filter((rule) => covers(rule, subject));
  return { ...decision, rules: matching.map((rule) => ruleView(rule, parts.now())) };
}

export const policyActs = {
  'policy.show': query('terminal', which, (parts, params) => {
    const client = resolveClient(parts.store, params.client);
    const { rules, guardsOff } = policyOf(parts, client);
    return {
      client: whose(parts, client),
      rules: rules.map((rule) => ({ ...ruleView(rule, parts.now()), id: rule.id })),
      guards: GUARD_NAMES.map((name) => {
        const { effect, description } = GUARDS[name];
        return { name, on: !guardsOff.includes(name), effect, description };
      }),
    };
  }),

  'policy.export': query('terminal', which, (parts, params) => {
    const { rules, guardsOff } = policyOf(parts, resolveClient(parts.store, params.client));
    return formatPolicyFile({ rules: rules.filter((rule) => !isExpired(rule, parts.now())), guardsOff });
  }),

  'policy.change': change(
    'terminal',
    changing,
    (parts, params) => {
      const client = resolveClient(parts.store, params.client);
      const changed = writePolicy(parts, client, params.change);
      return changedView(parts, client, { ...changed, settled: applyRules(parts) });
    },
    { words: (changed) => changedText(changed.added.length, changed.removed.length) },
  ),

  'policy.dryRun': query('terminal', changing, async (parts, params) => {
    const client = resolveClient(parts.store, params.client);
    return changedView(parts, client, await dryRun(parts, client, params.change, parts.signal));
  }),

  'policy.explain': query(
    'terminal',
    which.extend({ request: z.string(), options: conditions.default({}) }),
    (parts, params) => {
      const client = resolveClient(parts.store, params.client);
      return explanation(parts, client, explainSketch(parts, client, params.request, params.options));
    },
  ),

  /** `event` is JSON. Only its kind is required. */
  'policy.explainEvent': query('terminal', which.extend({ event: z.string() }), (parts, params) => {
    const client = resolveClient(parts.store, params.client);
    // The secret guard knows only the keys that have passed through the vault.
    const secretsUnchecked = parts.vault.state === 'sealed';
    return { ...explanation(parts, client, explainEvent(parts, client, params.event)), secretsUnchecked };
  }),
};
