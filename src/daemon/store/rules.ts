import { type Grant, rulesOfGrant } from '../../core/policy/grant.js';
import type { GuardName } from '../../core/policy/guards.js';
import { PRESET_EDITION } from '../../core/policy/presets.js';
import type { Rate, Rule, RuleSpec } from '../../core/policy/rule.js';
import type { KeyMethod } from '../../core/sorts/table.js';
import { canonicalJson } from '../../core/v0/request.js';
import type { Store } from './store.js';

interface Row {
  id: number;
  spec: string;
  used: number;
}

const SELECT = 'SELECT id, spec, used FROM rules';

const fromRow = ({ id, spec, used }: Row): Rule => Object.assign(JSON.parse(spec), { id, used });

export function listRules(store: Store, clientId: number): Rule[] {
  return store.sql<Row>(`${SELECT} WHERE client = ? ORDER BY id`).all(clientId).map(fromRow);
}

export function rulesForMethod(store: Store, clientId: number, method: KeyMethod): Rule[] {
  return store.recall(`rules ${clientId} ${method}`, () =>
    store.sql<Row>(`${SELECT} WHERE client = ? AND method = ?`).all(clientId, method).map(fromRow),
  );
}

/** Returns the rule, which is the existing one if the client has the very same. Expired rules are cleared away. */
export function addRule(store: Store, clientId: number, spec: RuleSpec, now: number): Rule {
  store.sql("DELETE FROM rules WHERE client = ? AND spec ->> 'expiresAt' <= ?").run(clientId, now);
  const json = canonicalJson(spec);
  const same = store.sql<Row>(`${SELECT} WHERE client = ? AND spec = ?`).get(clientId, json);
  if (same) return fromRow(same);
  const added = store.sql('INSERT INTO rules (client, spec, created_at) VALUES (?, ?, ?)').run(clientId, json, now);
  return { ...spec, id: Number(added.lastInsertRowid), used: 0 };
}

export function grantRules(store: Store, clientId: number, grant: Grant, now: number): void {
  for (const spec of rulesOfGrant(grant)) addRule(store, clientId, spec, now);
  setPresetEdition(store, clientId, grant.edition ?? PRESET_EDITION);
}

export function getPresetEdition(store: Store, clientId: number): number {
  return store.sql<number>('SELECT preset_edition FROM clients WHERE id = ?').pluck().get(clientId) ?? PRESET_EDITION;
}

export function setPresetEdition(store: Store, clientId: number, edition: number): void {
  store.sql('UPDATE clients SET preset_edition = ? WHERE id = ?').run(edition, clientId);
}

export function deleteRule(store: Store, id: number): void {
  store.sql('DELETE FROM rules WHERE id = ?').run(id);
}

/** Spends one use of a rule, and one slot of its rate. The rule may have been removed since it allowed the request. */
export function spendRule(store: Store, { id, rate }: Pick<Rule, 'id' | 'rate'>, now: number): void {
  const use = store.sql<number>('UPDATE rules SET used = used + 1 WHERE id = ? RETURNING used - 1').pluck().get(id);
  if (use === undefined || !rate) return;
  store.sql('INSERT OR REPLACE INTO rule_slots (rule, slot, at) VALUES (?, ?, ?)').run(id, use % rate.count, now);
}

/** When the slot that use number `use` needs was last taken. */
export function slotTakenAt(store: Store, id: number, rate: Rate, use: number): number | undefined {
  return store
    .sql<number>('SELECT at FROM rule_slots WHERE rule = ? AND slot = ?')
    .pluck()
    .get(id, use % rate.count);
}

export function listGuardsOff(store: Store, clientId: number): GuardName[] {
  return store.recall(`guards off ${clientId}`, () =>
    store.sql<GuardName>('SELECT guard FROM guards_off WHERE client = ?').pluck().all(clientId),
  );
}

export function setGuardsOff(store: Store, clientId: number, guards: readonly GuardName[]): void {
  store.sql('DELETE FROM guards_off WHERE client = ?').run(clientId);
  for (const guard of guards) store.sql('INSERT INTO guards_off (client, guard) VALUES (?, ?)').run(clientId, guard);
}
