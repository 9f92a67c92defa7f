import { readdirSync, readFileSync } from 'node:fs';
import type { Database } from 'better-sqlite3';
import { Failure } from '../failure.js';

const FOLDER = new URL('../../migrations/', import.meta.url);

/** Applies the numbered SQL files that this database has not seen. Its `user_version` counts those that it has. */
export function migrate(db: Database, path: string): void {
  const files = readdirSync(FOLDER)
    .filter((name) => name.endsWith('.sql'))
    .sort();
  const version = db.pragma('user_version', { simple: true }) as number;
  if (version > files.length) {
    throw new Failure(`${path} was written by a newer bunkerd and has not been touched. Upgrade bunkerd to open it.`);
  }
  if (version === files.length) return;
  db.transaction(() => {
    for (const name of files.slice(version)) db.exec(readFileSync(new URL(name, FOLDER), 'utf8'));
    db.pragma(`user_version = ${files.length}`);
  })();
}
