import { randomBytes } from 'node:crypto';
import { closeSync, fsyncSync, openSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Database } from 'better-sqlite3';
import { Failure, messageOf } from '../../core/failure.js';
import { eventId } from '../../core/nostr/event.js';

/** A quick reading of every page. */
export const isSound = (db: Database): boolean => db.pragma('quick_check(1)', { simple: true }) === 'ok';

/** Throws if a row refers to one that is missing. */
export function checkReferences(db: Database): void {
  const [orphan] = db.pragma('foreign_key_check') as { table: string; parent: string }[];
  if (orphan) throw new Error(`a row of ${orphan.table} refers to a missing row of ${orphan.parent}`);
}

/** The thorough check, of the indexes and references too. Throws for the first fault. */
export function checkIntegrity(db: Database): void {
  const verdict = db.pragma('integrity_check(1)', { simple: true });
  if (verdict !== 'ok') throw new Error(`damaged: ${verdict}`);
  checkReferences(db);
}

const MIGRATIONS = fileURLToPath(new URL('../../../migrations/', import.meta.url));

const migrationsIn = (folder: string) =>
  readdirSync(folder)
    .filter((name) => name.endsWith('.sql'))
    .sort();

/** The database format that this bunkerd writes. A database's `user_version` counts the migrations it has seen. */
export const formatVersion = (): number => migrationsIn(MIGRATIONS).length;

/** A copy that the bunkerd of that format can go back to. It takes its name only once it is whole. */
function snapshot(db: Database, path: string, version: number): void {
  const target = `${path}.format-${version}`;
  const temporary = `${target}.${process.pid}.tmp`;
  try {
    const file = openSync(temporary, 'w', 0o600);
    try {
      db.prepare('VACUUM INTO ?').run(temporary);
      fsyncSync(file);
    } finally {
      closeSync(file);
    }
    renameSync(temporary, target);
  } catch (error) {
    rmSync(temporary, { force: true });
    throw new Failure(
      `${path} needs upgrading, but the snapshot that comes first failed: ${messageOf(error)}. ` +
        'Nothing was changed. Make room for a copy of it, and try again.',
    );
  }
}

/** Applies the numbered SQL files that this database has not seen, all or none, after taking a snapshot. */
export function migrate(db: Database, path: string, folder = MIGRATIONS): void {
  const files = migrationsIn(folder);
  const readVersion = () => {
    const version = db.pragma('user_version', { simple: true }) as number;
    if (version <= files.length) return version;
    throw new Failure(
      `${path} was written by a newer bunkerd and has not been touched. Upgrade bunkerd to open it.`,
      'newer',
    );
  };
  const version = readVersion();
  if (version === files.length) return;
  if (version > 0) snapshot(db, path, version);

  db.function('event_id', (pubkey, template) => eventId(String(pubkey), JSON.parse(String(template))));
  db.function('random_bytes', (length) => randomBytes(Number(length)));
  // SQLite alters a table by building a new one and dropping the old. With foreign keys on, that drop would cascade
  // and delete every pairing and rule. The setting cannot change inside a transaction, so it is changed here.
  db.pragma('foreign_keys = OFF');
  try {
    db.transaction(() => {
      // Another process may have migrated since the version was first read.
      for (const name of files.slice(readVersion())) db.exec(readFileSync(join(folder, name), 'utf8'));
      checkReferences(db);
      db.pragma(`user_version = ${files.length}`);
    }).immediate();
  } catch (error) {
    if (error instanceof Failure || version === 0) throw error;
    throw new Failure(`${path} could not be upgraded: ${messageOf(error)}. It is unchanged, in format ${version}.`);
  } finally {
    db.pragma('foreign_keys = ON');
  }
}
