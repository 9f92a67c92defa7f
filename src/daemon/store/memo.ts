import type Database from 'better-sqlite3';

/** What each request is judged by, and is seldom changed. A query whose answer is remembered may read only these. */
const TABLES = ['identities', 'clients', 'token_keys', 'rules', 'guards_off', 'transcript_facets'];
const MAX_ANSWERS = 4096;

function freeze<T>(value: T): T {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return value;
  for (const member of Object.values(value)) freeze(member);
  return Object.freeze(value);
}

/**
 * The answers to the queries that every request repeats. SQLite itself says when they are out of date: by a trigger
 * for this connection's writes, and by `data_version` for another's. So no writer has to remember to.
 */
export class Memo {
  readonly #answers = new Map<string, unknown>();
  #isStarted = false;
  /** There only once every trigger is. */
  #dataVersion: Database.Statement<[], number> | undefined;
  #version: number | undefined;
  #isTrusted = false;

  constructor(private readonly db: Database.Database) {}

  /** Until this is called, outside any transaction, nothing is remembered. Nor is it if the database is damaged. */
  start(): void {
    if (this.#isStarted) return;
    this.#isStarted = true;
    const { db } = this;
    try {
      db.function('forget_answers', () => this.forget());
      for (const table of TABLES) {
        for (const write of ['INSERT', 'UPDATE', 'DELETE']) {
          const name = `forget_${table}_${write}`;
          db.exec(`CREATE TEMP TRIGGER ${name} AFTER ${write} ON main.${table} BEGIN SELECT forget_answers(); END`);
        }
      }
      this.#dataVersion = db.prepare<[], number>('PRAGMA data_version').pluck();
    } catch {
      // The queries themselves will report it.
    }
  }

  /** Call it as a transaction begins. Until its `end`, no write of another connection can be seen. */
  begin(): void {
    try {
      const version = this.#dataVersion?.get();
      if (version !== this.#version) this.forget();
      this.#version = version;
      this.#isTrusted = version !== undefined;
    } catch {
      // As in `start`.
    }
  }

  end(): void {
    this.#isTrusted = false;
  }

  /** Call it when a transaction, or a part of one, is rolled back. */
  forget(): void {
    this.#answers.clear();
  }

  /** A remembered answer is frozen, because every caller gets the same one. */
  recall<T>(key: string, query: () => T): T {
    if (!this.#isTrusted) return query();
    const known = this.#answers.get(key);
    if (known !== undefined || this.#answers.has(key)) return known as T;
    if (this.#answers.size >= MAX_ANSWERS) this.forget();
    const answer = freeze(query());
    this.#answers.set(key, answer);
    return answer;
  }
}
