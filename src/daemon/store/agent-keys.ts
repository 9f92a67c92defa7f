import { Failure } from '../../core/failure.js';
import type { AgentKey } from '../../core/http/agent-key.js';
import type { Store } from './store.js';

/** `current` signs. The others are there around a rotation, and only vouch for the key directory. */
export type Role = 'current' | 'next' | 'previous';

export interface StoredAgentKey {
  key: AgentKey;
  role: Role;
  sealed: Uint8Array;
  createdAt: number;
}

interface Row extends Omit<StoredAgentKey, 'key'> {
  name: string;
  terms: string;
  public: string;
}

const SELECT = 'SELECT name, role, terms, public, sealed, created_at AS createdAt FROM agent_keys';

const fromRow = ({ role, sealed, createdAt, terms, ...names }: Row): StoredAgentKey => ({
  key: { ...JSON.parse(terms), ...names },
  role,
  sealed,
  createdAt,
});

/** Of every role, with each name's current key first. */
export const listAgentKeys = (store: Store): StoredAgentKey[] =>
  store.sql<Row>(`${SELECT} ORDER BY name, role`).all().map(fromRow);

/** `name` may be in any case. */
export function getAgentKey(store: Store, name: string, role: Role = 'current'): StoredAgentKey | undefined {
  const row = store.sql<Row>(`${SELECT} WHERE name = ? AND role = ?`).get(name, role);
  return row && fromRow(row);
}

export function insertAgentKey(store: Store, stored: StoredAgentKey, nostrTwin: string | null): void {
  const { name, public: publicHalf, ...terms } = stored.key;
  store
    .sql(
      'INSERT INTO agent_keys (name, role, terms, public, nostr_twin, sealed, created_at) VALUES (?, ?, ?, ?, ?, ?, ?)',
    )
    .run(name, stored.role, JSON.stringify(terms), publicHalf, nostrTwin, stored.sealed, stored.createdAt);
}

export function setAgentKeyRole(store: Store, key: AgentKey, role: Role): void {
  store.sql('UPDATE agent_keys SET role = ? WHERE public = ?').run(role, key.public);
}

export function deleteAgentKey(store: Store, key: AgentKey): void {
  store.sql('DELETE FROM agent_keys WHERE public = ?').run(key.public);
}

/** The name of the agent key whose secret would have this public key on Nostr. */
export const agentTwinOf = (store: Store, pubkey: string): string | undefined =>
  store.sql<string>('SELECT name FROM agent_keys WHERE nostr_twin = ?').pluck().get(pubkey);

/** Whether an identity has, or ever had, this public key. */
export const wasIdentity = (store: Store, pubkey: string): boolean =>
  store.sql('SELECT 1 FROM transcript_facets WHERE identity = ? LIMIT 1').get(pubkey) !== undefined;

/** The rules of every client that name this agent key. */
export const rulesNaming = (store: Store, name: string): { id: number; client: number }[] =>
  store
    .sql<{ id: number; client: number }>("SELECT id, client FROM rules WHERE spec ->> 'agentKey' = lower(?)")
    .all(name);

/** The database is made with one. */
export function readWebhookSeed(store: Store): Uint8Array {
  const seed = store.sql<Uint8Array>('SELECT seed FROM webhook_key').pluck().get();
  if (seed?.length === 32) return seed;
  throw new Failure(
    'The key that signs webhooks is missing or damaged. `bunkerd notify key --rotate` makes a new one.',
  );
}

export function saveWebhookSeed(store: Store, seed: Uint8Array): void {
  store.sql('INSERT OR REPLACE INTO webhook_key (only, seed) VALUES (1, ?)').run(seed);
}

/** For the owner. `name` has been through `parseAgentKeyName`, so it is safe to repeat. */
export function resolveAgentKey(store: Store, name: string): AgentKey {
  const found = getAgentKey(store, name);
  if (found) return found.key;
  const names = [...new Set(listAgentKeys(store).map(({ key }) => key.name))];
  const fix = names.length > 0 ? `There are: ${names.join(', ')}.` : 'Make one with `bunkerd agent-key new`.';
  throw new Failure(`There is no agent key called ${name}. ${fix}`);
}

/** What the vault knows its secret by. */
export const vaultLabel = (key: AgentKey): string => `agent-key ${key.public}`;
