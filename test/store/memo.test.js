// What the store remembers of policy must be what the database says, whatever has happened to that.
import Database from 'better-sqlite3';
import * as fc from 'fast-check';
import { expect, it, onTestFinished } from 'vitest';
import { findClient, getClient } from '../../src/daemon/store/clients.js';
import { getIdentity } from '../../src/daemon/store/identities.js';
import { pairingOf } from '../../src/daemon/store/relays.js';
import { listGuardsOff, rulesForMethod } from '../../src/daemon/store/rules.js';
import { Store } from '../../src/daemon/store/store.js';
import { newStore } from '../transcript/fixtures.js';

const client = (pubkey, secret) =>
  `INSERT OR REPLACE INTO clients (id, pubkey, identity, transport, name, named_by, claims, relays, state, paired_at, changed_at, secret_hash)
   SELECT 1, '${pubkey}', pubkey, 'at', '', 'app', '{}', '[]', 'active', 0, 0, ${secret} FROM identities`;
const ADD = [
  `INSERT OR IGNORE INTO identities (name, pubkey, route, settings, limits, created_at) VALUES ('main', 'me', 'local', '{}', '{}', 0)`,
  client('app', 'NULL'),
  `INSERT INTO rules (client, spec, created_at) SELECT id, '{"method":"sign_event","effect":"allow"}', 0 FROM clients`,
  `INSERT OR IGNORE INTO guards_off SELECT id, 'wipe' FROM clients`,
];
const WRITES = [
  ...ADD,
  client('at', "'hash'"),
  `INSERT OR IGNORE INTO token_keys (token, pubkey, connected_at, used_at) SELECT id, 'app', 0, 0 FROM clients`,
  `UPDATE clients SET state = iif(state = 'active', 'revoked', 'active')`,
  `UPDATE identities SET name = name || '!'`,
  'UPDATE rules SET used = used + 1',
  ...['identities', 'clients', 'rules', 'guards_off', 'token_keys'].map((table) => `DELETE FROM ${table}`),
];

const policyIn = (store) => [
  getIdentity(store, 'me'),
  getClient(store, 1),
  findClient(store, 'at', 'app'),
  pairingOf(store, 'at', 'app'),
  rulesForMethod(store, 1, 'sign_event'),
  listGuardsOff(store, 1),
];

function remembered(store) {
  let policy;
  store.reading(() => {
    policy = policyIn(store);
  });
  return policy;
}

it('gives the same frozen answer until something changes', () => {
  const store = newStore();
  for (const sql of ADD) store.db.exec(sql);
  const [, first, , , [rule]] = remembered(store);
  expect(remembered(store)[1]).toBe(first);
  expect(() => first.relays.push('wss://relay.example')).toThrow(TypeError);
  expect(() => Object.assign(rule, { effect: 'deny' })).toThrow(TypeError);
});

it('is never out of date, after a write, a rollback or a write by another program', async () => {
  const store = newStore();
  // It never remembers, since nothing here calls its `reading`.
  const witness = new Store(store.path);
  const other = new Database(store.path);
  onTestFinished(() => [witness.close(), other.close()]);
  for (const db of [store.db, other]) db.pragma('synchronous = OFF');
  const undone = (sql) =>
    expect(() =>
      store.commit(() => {
        store.db.exec(sql);
        policyIn(store);
        throw new Error('undone');
      }),
    ).toThrow('undone');
  const ways = {
    commit: (sql) => store.commit(() => store.db.exec(sql)),
    bare: (sql) => store.db.exec(sql),
    other: (sql) => other.exec(sql),
    'other, with a new schema': (sql) => other.exec(`CREATE TABLE scrap (a); DROP TABLE scrap; ${sql}`),
    undone,
    'undone in part': (sql) =>
      store.commit(() => {
        undone(sql);
        expect(policyIn(store)).toEqual(policyIn(witness));
      }),
    'after a commit inside a reading': (sql) =>
      store.reading(() => {
        store.commit(() => policyIn(store));
        other.exec(sql);
        expect(policyIn(store)).toEqual(policyIn(witness));
      }),
  };
  const steps = fc.array(fc.tuple(fc.constantFrom(...Object.keys(ways)), fc.constantFrom(...WRITES)), { minLength: 4 });
  const agrees = (writes) => {
    for (const sql of ['DELETE FROM identities', ...ADD]) store.db.exec(sql);
    remembered(store);
    for (const [way, sql] of writes) {
      ways[way](sql);
      expect(policyIn(store)).toEqual(policyIn(witness));
      expect(remembered(store)).toEqual(policyIn(witness));
    }
  };
  await fc.assert(fc.property(steps, agrees), { seed: 46, numRuns: 80 });
});
