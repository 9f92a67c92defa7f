import { Failure } from '../../core/failure.js';
import { sha256Hex } from '../../core/nostr/event.js';
import {
  GENESIS,
  parseContent,
  parseRecord,
  type RequestRecord,
  type ShownRecord,
  type TranscriptRecord,
} from '../../core/records/record.js';
import { KEY_METHODS } from '../../core/sorts/table.js';
import { unquote } from '../../core/text/words.js';
import type { Store } from '../store/store.js';
import { lastRecord } from './checkpoints.js';

export interface LogQuery {
  /** Public keys. Of several clients, any one matches. */
  client?: string | string[];
  identity?: string;
  kind?: number;
  decision?: 'allow' | 'deny';
  /** From `since`, and before `until`. */
  since?: number;
  until?: number;
  /** Pairings, rule changes and the like, as well as requests. */
  changes?: boolean;
  /** The first `limit` matches past this record. Without it, the last `limit` matches. */
  after?: number;
  before?: number;
  limit: number;
}

/** The blocks of the index `transcript_by_time`. */
const BLOCK_BITS = 10;
/** How many records are simply read before the index is asked. A common match fills its page from these. */
const WINDOW = 2000;

interface Condition {
  sql: string;
  values: unknown[];
}

const all = (conditions: Condition[]): Condition => ({
  sql: conditions.map(({ sql }) => sql).join(' AND ') || 'true',
  values: conditions.flatMap(({ values }) => values),
});

const when = (sql: string, value: unknown): Condition[] => (value === undefined ? [] : [{ sql, values: [value] }]);

/** The first and last record that the span of time could hold. `from` is past `to` when there is none. */
function boundsOf(store: Store, query: LogQuery, last: number): [from: number, to: number] {
  const [from, to] = [(query.after ?? 0) + 1, Math.min(last, (query.before ?? last + 1) - 1)];
  if (query.since === undefined && query.until === undefined) return [from, to];
  const inBlock = store.sql(`SELECT 1 FROM transcript INDEXED BY transcript_by_time
    WHERE seq >> ${BLOCK_BITS} = ? AND at >= ? AND at < ? LIMIT 1`);
  const touches = (block: number) => inBlock.get(block, query.since ?? 0, query.until ?? Number.MAX_SAFE_INTEGER);
  let [low, high] = [from >> BLOCK_BITS, to >> BLOCK_BITS];
  while (low <= high && !touches(low)) low++;
  while (high > low && !touches(high)) high--;
  return [Math.max(from, low << BLOCK_BITS), Math.min(to, ((high + 1) << BLOCK_BITS) - 1)];
}

/** Oldest first. */
export function findSeqs(store: Store, query: LogQuery): number[] {
  const { limit } = query;
  const last = lastRecord(store).seq;
  const [from, to] = boundsOf(store, query, last);
  const forward = query.after !== undefined;
  const time = all([...when('t.at >= ?', query.since), ...when('t.at < ?', query.until)]);
  const clients = query.client === undefined ? undefined : JSON.stringify([query.client].flat());
  const facet = all([
    ...when('f.client IN (SELECT value FROM json_each(?))', clients),
    ...when('f.identity = ?', query.identity),
    ...when('f.kind = ?', query.kind),
    ...when('f.decision = ?', query.decision),
    ...when('f.decision != ?', query.changes ? undefined : ''),
  ]);

  const select = (tables: string, where: Condition, low: number, high: number): number[] => {
    if (low > high) return [];
    const sql = `SELECT t.seq FROM ${tables} WHERE t.seq BETWEEN ? AND ? AND ${time.sql} AND ${where.sql}
      ORDER BY t.seq ${forward ? 'ASC' : 'DESC'} LIMIT ?`;
    return store.db
      .prepare<unknown[], number>(sql)
      .pluck()
      .all(low, high, ...time.values, ...where.values, limit);
  };
  const joined = 'transcript t NOT INDEXED CROSS JOIN transcript_facets f ON f.id = t.facet';
  const [low, high] = forward ? [from, Math.min(to, from + WINDOW)] : [Math.max(from, to - WINDOW), to];
  const found = select(joined, facet, low, high);
  if (found.length < limit) {
    const inFacets = { ...facet, sql: `t.facet IN (SELECT id FROM transcript_facets f WHERE ${facet.sql})` };
    const rest = forward ? ([high + 1, to] as const) : ([from, low - 1] as const);
    found.push(...select('transcript t INDEXED BY transcript_by_facet', inFacets, ...rest));
  }
  const sorted = found.sort((a, b) => a - b);
  return forward ? sorted.slice(0, limit) : sorted.slice(-limit);
}

/** One damaged record must not hide the others, so it is listed as what it is. */
export function readable(seq: number, body: string): TranscriptRecord {
  const record = parseRecord(body);
  if (record?.seq === seq) return record;
  const detail = 'this record is unreadable or out of place; run `bunkerd log verify`';
  return { type: 'change', seq, at: 0, prev: GENESIS, action: 'log.damaged', detail };
}

/** Oldest first. */
export function listRecords(store: Store, query: LogQuery): TranscriptRecord[] {
  const body = store.sql<string>('SELECT body FROM transcript WHERE seq = ?').pluck();
  return findSeqs(store, query).map((seq) => readable(seq, body.get(seq) ?? ''));
}

/** Up to two of the clients in the transcript whose public key starts this way. Some were never paired. */
export function recordedClients(store: Store, prefix: string): string[] {
  return store
    .sql<string>('SELECT DISTINCT client FROM transcript_facets WHERE client >= ? AND client < ? LIMIT 2')
    .pluck()
    .all(prefix, `${prefix}~`);
}

/** The records that would lose their content if those made before `before` were pruned, and how many have any. */
export function prunable(store: Store, before: number): { first: number; through: number; count: number } {
  const first = store.sql<number | null>('SELECT min(seq) FROM transcript_contents').pluck().get();
  if (!first) return { first: 1, through: 0, count: 0 };
  const kept = store
    .sql<number>('SELECT seq FROM transcript WHERE seq >= ? AND at >= ? ORDER BY seq LIMIT 1')
    .pluck()
    .get(first, before);
  const through = (kept ?? lastRecord(store).seq + 1) - 1;
  return { first, through, count: store.count('transcript_contents WHERE seq <= ?', through) };
}

export const countContents = (store: Store): number => store.count('transcript_contents');

/** By the whole of its id. */
export function recordOfRequest(store: Store, id: string): RequestRecord | undefined {
  const body = store.sql<string>('SELECT body FROM transcript WHERE request_id = ?').pluck().get(id);
  const record = body === undefined ? undefined : parseRecord(body);
  return record?.type === 'request' ? record : undefined;
}

function resolveSeq(store: Store, text: string): number | undefined {
  const id = unquote(text).toUpperCase().replace(/^#/, '');
  if (/^[1-9]\d{0,14}$/.test(id)) return Number(id);
  const [first, second] = store
    .sql<{ seq: number; id: string }>(`SELECT seq, request_id AS id FROM transcript
      WHERE request_id >= ? AND request_id < ? ORDER BY request_id LIMIT 2`)
    .all(id, `${id}~`);
  if (second && first?.id !== id) {
    throw new Failure("Several requests' ids start that way. Give more of it, or the record's number.", 'usage');
  }
  return first?.seq;
}

/** By its number, its request's id, or the start of that id. */
export function showRecord(store: Store, id: string): ShownRecord {
  const seq = resolveSeq(store, id);
  const row = store
    .sql<{ body: string; hash: string; content: string | null }>(
      'SELECT body, hash, content FROM transcript LEFT JOIN transcript_contents USING (seq) WHERE seq = ?',
    )
    .get(seq ?? null);
  if (seq === undefined || !row) {
    throw new Failure(
      'No record has that number or id. `bunkerd log` lists them, and `bunkerd pending` what still waits.',
    );
  }
  const record = readable(seq, row.body);
  const contentHash = record.type === 'request' ? record.contentHash : undefined;
  if (sha256Hex(row.body) !== row.hash || (row.content !== null && sha256Hex(row.content) !== contentHash)) {
    throw new Failure(`Record ${seq} was edited after it was written. Run \`bunkerd log verify\`.`);
  }
  return { record, hash: row.hash, content: parseContent(row.content) };
}

/** When an identity's key was last used, among the records past `after`. */
export function lastKeyUse(store: Store, after: number): number | undefined {
  return store
    .sql<number>(`SELECT at FROM transcript WHERE seq > ? AND body ->> 'decision' = 'allow'
      AND body ->> 'method' IN (SELECT value FROM json_each(?)) ORDER BY seq DESC LIMIT 1`)
    .pluck()
    .get(after, JSON.stringify(KEY_METHODS));
}

/** How many of the requests past `after` had each decision. */
export function countDecisions(store: Store, after: number): { decision: string; count: number }[] {
  return store
    .sql<{ decision: string; count: number }>(
      `SELECT decision, count(*) AS count FROM transcript CROSS JOIN transcript_facets ON id = facet
       WHERE seq > ? AND decision != '' GROUP BY decision`,
    )
    .all(after);
}

/**
 * The requests that expired from `since` on and after the owner's last decision, newest first. The words of a facet
 * only narrow the search, because an app's name is among them.
 */
export function expiredUnattended(store: Store, since: number, limit: number): RequestRecord[] {
  const seqs = store
    .sql<number>(`SELECT seq FROM transcript INDEXED BY transcript_by_facet WHERE facet IN (
        SELECT id FROM transcript_facets WHERE words LIKE '% deny timeout %' OR words LIKE '% by the owner%'
      ) ORDER BY seq DESC LIMIT ?`)
    .pluck()
    .all(limit);
  const body = store.sql<string>('SELECT body FROM transcript WHERE seq = ?').pluck();
  const expired: RequestRecord[] = [];
  for (const seq of seqs) {
    const record = readable(seq, body.get(seq) ?? '');
    if (record.type !== 'request') continue;
    if (record.at < since || record.by === 'owner') break;
    if (record.by === 'timeout') expired.push(record);
  }
  return expired;
}
