import { setImmediate as nextTurn } from 'node:timers/promises';
import { limitNotes } from '../../core/devices/limit-notes.js';
import { routeOf } from '../../core/devices/routes.js';
import { Failure } from '../../core/failure.js';
import { notesOn, type Plan, type Policy, type PolicyChange, planChange } from '../../core/policy/change.js';
import { type Difference, type PastRequest, Replay } from '../../core/policy/dry-run.js';
import { GUARD_NAMES, type GuardName } from '../../core/policy/guards.js';
import { describeRule, type Rule, type RuleSpec } from '../../core/policy/rule.js';
import type { TranscriptRecord } from '../../core/records/record.js';
import { isKeyMethod } from '../../core/sorts/table.js';
import type { Uses } from '../parts.js';
import { resolveAgentKey } from '../store/agent-keys.js';
import type { Client } from '../store/clients.js';
import { getIdentity, type Identity } from '../store/identities.js';
import {
  addRule,
  deleteRule,
  getPresetEdition,
  listGuardsOff,
  listRules,
  setGuardsOff,
  setPresetEdition,
} from '../store/rules.js';
import { listRecords } from '../transcript/query.js';
import { startAfresh } from './clients.js';

/** What a change did, or would do. */
export interface Changed {
  added: (Rule | RuleSpec)[];
  removed: Rule[];
  guards: { name: GuardName; on: boolean }[];
  notes: string[];
}

/** Records replayed between two turns of the event loop. */
const REPLAY_PAGE = 200;

export const policyOf = ({ store }: Uses<'store'>, client: Client): Policy => ({
  rules: listRules(store, client.id),
  guardsOff: listGuardsOff(store, client.id),
  presetEdition: getPresetEdition(store, client.id),
});

export function alwaysAsks({ store }: Uses<'store'>, client: Client): boolean {
  const identity = getIdentity(store, client.identity);
  return !identity || routeOf(identity.route).alwaysAsks;
}

/** A rule for an agent key that does not exist would hide a typo, and give away whatever key takes that name later. */
function checkedPlan(parts: Uses<'store'>, policy: Policy, change: PolicyChange, now: number): Plan {
  const plan = planChange(policy, change, now);
  for (const { agentKey } of plan.added) if (agentKey) resolveAgentKey(parts.store, agentKey);
  return plan;
}

function changedBy(policy: Policy, plan: Plan, identity: Identity | undefined, now: number): Changed {
  const switched = GUARD_NAMES.filter((name) => policy.guardsOff.includes(name) !== plan.guardsOff.includes(name));
  const guards = switched.map((name) => ({ name, on: !plan.guardsOff.includes(name) }));
  const notes = [...(identity ? limitNotes(identity, plan.added) : []), ...notesOn(plan, now)];
  return { added: plan.added, removed: plan.removed, guards, notes };
}

/** One transaction holds the change and its records. Follow it with `applyRules`. */
export function writePolicy(parts: Uses<'store' | 'record' | 'now'>, client: Client, change: PolicyChange): Changed {
  if (client.state === 'revoked')
    throw new Failure(`That client is revoked, so no rule applies to it. ${startAfresh(client)}`);
  const { store } = parts;
  const now = parts.now();
  const identity = getIdentity(store, client.identity);
  const record = (action: string, detail: string) => parts.record(action, { client, identity, detail });
  return store.commit(() => {
    const policy = policyOf(parts, client);
    const plan = checkedPlan(parts, policy, change, now);
    const planned = changedBy(policy, plan, identity, now);
    for (const rule of plan.removed) {
      deleteRule(store, rule.id);
      record('rule.remove', `rule ${rule.id}: ${describeRule(rule, now)}`);
    }
    const added = plan.added.map((spec) => addRule(store, client.id, spec, now));
    for (const rule of added) record('rule.add', `rule ${rule.id}: ${describeRule(rule, now)}`);
    if (plan.presetEdition) setPresetEdition(store, client.id, plan.presetEdition);
    setGuardsOff(store, client.id, plan.guardsOff);
    for (const { name, on } of planned.guards) record(on ? 'guard.on' : 'guard.off', name);
    return { ...planned, added };
  });
}

/** Only what reached policy: a request that was malformed or past a limit fares the same under any rules. */
function pastRequestOf(record: TranscriptRecord): PastRequest | undefined {
  if (record.type !== 'request' || !isKeyMethod(record.method)) return undefined;
  if (record.by === 'limit' || (record.kind ?? record.peer ?? record.path) === undefined) return undefined;
  return { ...record, method: record.method };
}

/** Changes nothing. Replays the client's whole history, a little at a time so that requests are still served. */
export async function dryRun(
  parts: Uses<'store' | 'now'>,
  client: Client,
  change: PolicyChange,
  signal: AbortSignal,
): Promise<Changed & { replayed: number; differences: Difference[] }> {
  const now = parts.now();
  const policy = policyOf(parts, client);
  const plan = checkedPlan(parts, policy, change, now);
  const replay = new Replay(policy, plan, now, alwaysAsks(parts, client));
  const query = { client: client.pubkey, identity: client.identity, limit: REPLAY_PAGE };
  for (let after: number | undefined = 0; after !== undefined; await nextTurn(undefined, { signal })) {
    const records = listRecords(parts.store, { ...query, after });
    for (const past of records.map(pastRequestOf)) if (past) replay.add(past);
    after = records[REPLAY_PAGE - 1]?.seq;
  }
  const changed = changedBy(policy, plan, getIdentity(parts.store, client.identity), now);
  return { ...changed, replayed: replay.replayed, differences: replay.differences() };
}
