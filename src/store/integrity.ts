import type { Database } from 'better-sqlite3';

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
