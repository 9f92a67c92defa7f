import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { expect, onTestFinished, test } from 'vitest';
import { migrate } from '../../src/daemon/store/migrate.js';

/** A database in format 1, with a client and a rule that cascades from it, and `next` as the migration to come. */
function oldDatabase(next) {
  const home = mkdtempSync(join(tmpdir(), 'bunkerd-migrate-'));
  const [path, folder] = [join(home, 'bunkerd.db'), join(home, 'migrations')];
  mkdirSync(folder);
  writeFileSync(
    join(folder, '001.sql'),
    `CREATE TABLE clients (id INTEGER PRIMARY KEY);
     CREATE TABLE rules (client INTEGER REFERENCES clients (id) ON DELETE CASCADE);
     INSERT INTO clients VALUES (7); INSERT INTO rules VALUES (7);`,
  );
  const db = new Database(path);
  db.pragma('journal_mode = WAL');
  onTestFinished(() => {
    db.close();
    rmSync(home, { recursive: true });
  });
  migrate(db, path, folder);
  if (next) writeFileSync(join(folder, '002.sql'), next);
  return { db, path, home, upgrade: () => migrate(db, path, folder) };
}

const state = (db) => ({
  version: db.pragma('user_version', { simple: true }),
  clients: db.prepare('SELECT * FROM clients').all(),
  rules: db.prepare('SELECT * FROM rules').all(),
});
const FORMAT_1 = { version: 1, clients: [{ id: 7 }], rules: [{ client: 7 }] };

test('a migration that rebuilds a table keeps the rows that refer to it, and leaves a private snapshot', () => {
  const { db, path, upgrade } = oldDatabase(`CREATE TABLE next (id INTEGER PRIMARY KEY, name TEXT NOT NULL);
    INSERT INTO next SELECT id, 'app' FROM clients; DROP TABLE clients; ALTER TABLE next RENAME TO clients;`);
  upgrade();
  expect(state(db)).toEqual({ version: 2, clients: [{ id: 7, name: 'app' }], rules: [{ client: 7 }] });
  expect(db.pragma('foreign_keys', { simple: true })).toBe(1);

  expect(statSync(`${path}.format-1`).mode & 0o777).toBe(0o600);
  const snapshot = new Database(`${path}.format-1`, { readonly: true });
  expect(state(snapshot)).toEqual(FORMAT_1);
  snapshot.close();
});

test.each([
  ['fails half-way', 'DELETE FROM rules; DROP TABLE missing;', 'no such table'],
  ['would orphan rows', 'DELETE FROM clients;', 'a row of rules refers to a missing row of clients'],
])('a migration that %s changes nothing', (_, sql, cause) => {
  const { db, upgrade } = oldDatabase(sql);
  expect(upgrade).toThrow(cause);
  expect(state(db)).toEqual(FORMAT_1);
});

test('without a snapshot there is no migration', () => {
  const { db, path, upgrade } = oldDatabase('DELETE FROM rules;');
  mkdirSync(`${path}.format-1`);
  expect(upgrade).toThrow('Nothing was changed');
  expect(state(db)).toEqual(FORMAT_1);
});

test('a database that is new or up to date gets no snapshot', () => {
  const { home, upgrade } = oldDatabase();
  upgrade();
  expect(readdirSync(home).filter((name) => name.includes('format'))).toEqual([]);
});

test('a newer database is refused untouched', () => {
  const { db, path, upgrade } = oldDatabase();
  db.pragma('user_version = 2');
  const bytes = () => [readFileSync(path), readFileSync(`${path}-wal`)];
  const before = bytes();
  expect(upgrade).toThrow('newer bunkerd');
  expect(bytes()).toEqual(before);
});
