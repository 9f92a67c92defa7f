// An index of every event's words would cost each request more than its signature, so a search reads the records.
import { kindName } from '../kinds/table.js';
import { sortOf } from '../sorts/sorts.js';
import type { Store } from '../store/store.js';
import { lastRecord } from './checkpoints.js';
import { parseContent } from './parse.js';
import { findSeqs, type LogQuery, readable } from './query.js';
import type { TranscriptRecord } from './record.js';

export interface Stretch {
  /** Oldest first. It can be empty though there are matches further on. */
  records: TranscriptRecord[];
  /** The `after` that goes on from here, or the `before` if the query had no `after`. */
  next: number;
  /** Nothing is left to read in that direction. */
  done: boolean;
  /** The number of the newest record. */
  total: number;
  /** The names of the records' kinds, so that a listing need not load the table of kinds. */
  kindNames: Record<number, string | undefined>;
}

interface Row {
  words: string | null;
  kind: number | null;
  body: string;
  content: string | null;
}

// A stretch takes a few milliseconds, which is as long as a search ever holds up a request.
const STRETCH_RECORDS = 500;
const STRETCH_BYTES = 1024 * 1024;
const SHORTEST_PREFIX = 6;

const RECORD_ONLY = 'SELECT NULL AS words, NULL AS kind, body, NULL AS content FROM transcript WHERE seq = ?';
const WITH_CONTENT = `SELECT words, kind, body, content FROM transcript t
  LEFT JOIN transcript_facets f ON f.id = t.facet LEFT JOIN transcript_contents c ON c.seq = t.seq WHERE t.seq = ?`;

function hasAll(words: string[], seq: number, row: Row): boolean {
  // The kind may have been given its name since the record was filed.
  const filed = `${row.words} ${kindName(row.kind ?? undefined) ?? ''}`;
  const raw = `${filed} ${row.body} ${row.content}`.toLowerCase();
  // Parsing is the cost, and nearly every record is ruled out without it.
  if (!words.every((word) => raw.includes(JSON.stringify(word).slice(1, -1)))) return false;
  const record = readable(seq, row.body);
  const request = record.type === 'request' ? record : undefined;
  const content = parseContent(row.content);
  const sent = content?.request && sortOf(content.request).outgoing(content.request);
  const sentence = record.type === 'change' ? record.detail : record.reason;
  const text = [filed, sentence, content?.review?.summary, sent].join(' ').toLowerCase();
  const ids = [record.client, request?.id, request?.eventId, request?.digest, request?.peer];
  const inIds = (word: string) =>
    word.length >= SHORTEST_PREFIX && ids.some((id) => id?.toLowerCase().startsWith(word));
  return words.every((word) => text.includes(word) || word === `${request?.kind ?? ''}` || inIds(word));
}

/** The next stretch of the records that pass the query and hold every word of `search`. */
export function searchRecords(store: Store, { search = '', ...query }: LogQuery & { search?: string }): Stretch {
  const words = [...new Set(search.toLowerCase().split(/\s+/).filter(Boolean))];
  // A plain listing shows no event, and one can be a megabyte.
  const read = store.sql<Row>(words.length > 0 ? WITH_CONTENT : RECORD_ONLY);
  const forward = query.after !== undefined;
  const limit = words.length > 0 ? STRETCH_RECORDS : query.limit;

  return store.db.transaction((): Stretch => {
    const total = lastRecord(store).seq;
    const seqs = findSeqs(store, { ...query, limit });
    const records: TranscriptRecord[] = [];
    const stretch = (next: number, done: boolean) => ({
      records: forward ? records : records.reverse(),
      next,
      done,
      total,
      kindNames: Object.fromEntries(
        records.flatMap((it) => (it.type === 'request' && it.kind !== undefined ? [[it.kind, kindName(it.kind)]] : [])),
      ),
    });
    let bytes = 0;
    for (const seq of forward ? seqs : seqs.toReversed()) {
      const row = read.get(seq) as Row;
      if (words.length === 0 || hasAll(words, seq, row)) records.push(readable(seq, row.body));
      bytes += row.body.length + (row.content?.length ?? 0);
      const isLastAsked = seqs.length === limit && seq === (forward ? seqs.at(-1) : seqs[0]);
      if (records.length === query.limit || bytes > STRETCH_BYTES || isLastAsked) return stretch(seq, false);
    }
    return stretch(forward ? Math.max(total, query.after ?? 0) : 1, true);
  })();
}
