import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import Database from 'better-sqlite3';
import { Home, ROOT } from './home.js';

/** A copy of the stored home in format 1, whose app `check` has the first `social`. `edit` is given its database. */
export function oldHome(edit = () => {}) {
  const stored = (name) => join(ROOT, 'test/ops/formats/1', name);
  const home = new Home();
  mkdirSync(home.dir, { mode: 0o700 });
  cpSync(stored('vault.json'), home.paths.vault);
  writeFileSync(home.paths.database, gunzipSync(readFileSync(stored('bunkerd.db.gz'))), { mode: 0o600 });
  const db = new Database(home.paths.database);
  edit(db);
  db.close();
  return home;
}
