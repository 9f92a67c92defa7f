import { dirname } from 'node:path';
import Database from 'better-sqlite3';
import { codeOf, Failure, type FailureCode } from '../../core/failure.js';
import { databaseFiles, giveToFolderOwner, refuseForeignLinks } from '../home/files.js';
import { pathsIn } from '../home/paths.js';
import { Memo } from './memo.js';
import { migrate } from './migrate.js';

interface Queued {
  change: () => unknown;
  resolve: (value: never) => void;
  reject: (error: unknown) => void;
}

/** How to read a table's rows as items. SQLite holds the fields in `json` as text, and those in `flags` as 0 or 1. */
export interface Table<Item> {
  select: string;
  json: (keyof Item)[];
  flags?: (keyof Item)[];
}

function toColumn(value: unknown): unknown {
  if (typeof value === 'boolean') return Number(value);
  return typeof value === 'object' && value !== null && !ArrayBuffer.isView(value) ? JSON.stringify(value) : value;
}

/** Puts SQLite's own errors in the owner's words. Any other error is returned as it is. */
function explain(error: unknown): unknown {
  const code = codeOf(error) ?? '';
  const because = (cause: string, sort?: FailureCode) =>
    new Failure(`the bunker cannot write to its database: ${cause} (${code})`, sort);
  if (code === 'SQLITE_FULL') return because('the disk is full');
  if (code.startsWith('SQLITE_BUSY')) return because('another program has locked it');
  if (/^SQLITE_(READONLY|CANTOPEN|PERM)/.test(code)) return because('it is read-only or cannot be opened', 'access');
  if (code.startsWith('SQLITE_IOERR')) return because('the disk is full or failing');
  if (/^SQLITE_(CORRUPT|NOTADB)/.test(code)) return because('it is damaged, and must be restored from a backup');
  return error;
}

/** The database. Every write goes through `commit` or `group`, and is on disk when they return. */
export class Store {
  readonly db: Database.Database;
  /** Why the last write failed, until one succeeds. */
  fault: string | null = null;
  readonly #statements = new Map<string, Database.Statement>();
  readonly #transaction: Database.Transaction<(change: () => unknown) => unknown>;
  #queue: Queued[] = [];
  #reading = false;
  readonly #memo: Memo;

  constructor(readonly path: string) {
    // Waiting for a lock blocks the event loop, so the wait is short.
    this.db = new Database(path, { fileMustExist: true, timeout: 250 });
    try {
      migrate(this.db, path);
      this.db.pragma('journal_mode = WAL');
      this.db.pragma('synchronous = FULL');
      this.db.pragma('foreign_keys = ON');
      this.db.pragma('secure_delete = ON');
      this.db.pragma('temp_store = MEMORY');
      this.db.pragma('cache_size = -2048');
    } catch (error) {
      this.db.close();
      throw explain(error);
    }
    this.#memo = new Memo(this.db);
    this.#transaction = this.db.transaction((change) => {
      try {
        return change();
      } catch (error) {
        this.#memo.forget();
        throw error;
      }
    });
  }

  /** A prepared statement, kept for reuse. Values always go in as parameters. */
  sql<Row = unknown>(text: string): Database.Statement<unknown[], Row> {
    const statement = this.#statements.getOrInsertComputed(text, () => this.db.prepare(text));
    return statement as Database.Statement<unknown[], Row>;
  }

  /** `rest` is what follows the table's SELECT, such as a WHERE clause. */
  select<Item>({ select, json, flags = [] }: Table<Item>, rest: string, ...values: unknown[]): Item[] {
    const rows = this.sql<Record<keyof Item, unknown>>(`${select} ${rest}`).all(...values);
    for (const row of rows) {
      for (const name of json) row[name] = JSON.parse(String(row[name]));
      for (const name of flags) row[name] = row[name] === 1;
    }
    return rows as Item[];
  }

  /** Runs a statement whose parameters are the fields of `item`, as `select` reads them. Returns an inserted row's id. */
  save(text: string, item: object): number {
    const row = Object.fromEntries(Object.entries(item).map(([name, value]) => [name, toColumn(value)]));
    return Number(this.sql(text).run(row).lastInsertRowid);
  }

  /** What `query` gives, which inside a transaction may be from memory: see `Memo`. `key` names it and its values. */
  recall<T>(key: string, query: () => T): T {
    return this.#memo.recall(key, query);
  }

  /** How many rows there are in `from`, which is a table and perhaps a WHERE clause. */
  count(from: string, ...values: unknown[]): number {
    const query = this.sql<number>(`SELECT count(*) FROM ${from}`).pluck();
    return query.get(...values) ?? 0;
  }

  /** Call it after deleting something private: the write-ahead log would otherwise keep the old pages. */
  scrub(): void {
    this.db.pragma('wal_checkpoint(TRUNCATE)');
  }

  /** Whether a `commit` or `group` is running. */
  get writing(): boolean {
    return this.db.inTransaction && !this.#reading;
  }

  /** Lets the queries in `work` share one file lock, which costs more than most of them. A `commit` in it ends that. */
  reading(work: () => void): void {
    this.#memo.start();
    this.sql('BEGIN').run();
    this.#reading = true;
    try {
      this.#memo.begin();
      work();
    } finally {
      this.#stopReading();
    }
  }

  /** Makes `change` whole or not at all. Inside another `commit` or `group` it becomes a part of that one. */
  commit<T>(change: () => T): T {
    this.#stopReading();
    if (this.db.inTransaction) return this.#transaction(change) as T;
    try {
      const value = this.#transaction.immediate(() => {
        this.#memo.begin();
        // A change with nothing to write commits even on a full disk, and must not pass for recovery.
        if (this.fault) this.db.pragma(`user_version = ${this.db.pragma('user_version', { simple: true })}`);
        return change();
      }) as T;
      this.fault = null;
      return value;
    } catch (error) {
      this.#memo.forget();
      const explained = explain(error);
      if (explained !== error) this.fault = (explained as Failure).message;
      throw explained;
    } finally {
      this.#memo.end();
    }
  }

  /** Like `commit`, but shares one disk sync with every other change of this turn of the event loop. */
  group<T>(change: () => T): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.#queue.push({ change, resolve, reject }) === 1) setImmediate(() => this.flush());
    });
  }

  /** Commits the queued group now. */
  flush(): void {
    const queue = this.#queue;
    this.#queue = [];
    if (queue.length === 0) return;
    try {
      const outcomes = this.commit(() => queue.map((queued) => this.#attempt(queued)));
      for (const settle of outcomes) settle();
    } catch (error) {
      for (const { reject } of queue) reject(error);
    }
  }

  #stopReading(): void {
    if (this.#reading) this.#memo.end();
    if (this.#reading && this.db.inTransaction) this.sql('COMMIT').run();
    this.#reading = false;
  }

  /** A change that throws fails alone, unless the fault is the database's: then the whole group fails. */
  #attempt({ change, resolve, reject }: Queued): () => void {
    try {
      const value = this.#transaction(change);
      return () => resolve(value as never);
    } catch (error) {
      if (!this.db.inTransaction || explain(error) !== error) throw error;
      return () => reject(error);
    }
  }

  close(): void {
    this.flush();
    this.db.close();
  }
}

export interface HomeLock {
  release(): void;
}

/**
 * Takes the right to write to a home, or returns `undefined` when another process has it. It is SQLite's lock on an
 * empty file, so the kernel drops it when its holder dies, and there is no process id to go stale.
 */
export function tryLockHome(path: string): HomeLock | undefined {
  const home = pathsIn(dirname(path));
  refuseForeignLinks([path, home.config, home.vault, home.passphrase, ...databaseFiles(home)]);
  const db = new Database(path, { timeout: 0 });
  try {
    giveToFolderOwner(path);
    db.pragma('journal_mode = MEMORY');
    db.exec('BEGIN EXCLUSIVE');
    return { release: () => db.close() };
  } catch (error) {
    db.close();
    if (codeOf(error) === 'SQLITE_BUSY') return undefined;
    throw error;
  }
}
