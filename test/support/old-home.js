// Copies of the homes in test/ops/formats.
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import Database from 'better-sqlite3';
import { Home, ROOT } from './home.js';

export const FOLDER = join(ROOT, 'test/ops/formats');

export const stored = (format, name) => join(FOLDER, `${format}`, name);

export function unpack(format) {
  const home = new Home();
  mkdirSync(home.dir, { mode: 0o700 });
  for (const name of ['vault.json', 'config.toml']) cpSync(stored(format, name), join(home.dir, name));
  writeFileSync(home.paths.database, gunzipSync(readFileSync(stored(format, 'bunkerd.db.gz'))), { mode: 0o600 });
  return home;
}

/** The home in format 1, whose app `check` has the first `social`. `edit` is given its database. */
export function oldHome(edit = () => {}) {
  const home = unpack(1);
  const db = new Database(home.paths.database);
  edit(db);
  db.close();
  return home;
}
