import { codeOf, Failure, messageOf } from '../../core/failure.js';
import { type Checkpoint, facetOf, parseRecord, type TranscriptRecord } from '../../core/records/record.js';
import type { Store } from '../store/store.js';
import { lastRecord, signedHead } from './checkpoints.js';
import { blockOf, isMisindexed, rangeOf } from './word-index.js';

/** A record as it is stored or exported, before anything is believed of it. */
export interface Entry {
  seq: number;
  body: string;
  hash: string;
  content?: string;
  checkpoint?: Checkpoint;
  /** The columns that `log` filters by say something other than the record. */
  misfiled?: true;
  /** The records, ending with this one, whose words the search index has wrong. */
  misindexed?: [number, number];
  /** The line of an export that stands here, and is no record. */
  strayLine?: number;
}

/** What stands after the last record. */
export interface Ending {
  head?: Checkpoint;
  /** The number of the newest checkpoint, which may be past the last record. */
  lastCheckpoint?: number;
}

export interface Page {
  entries: Entry[];
  /** The number of the newest record. */
  total: number;
  /** Only on the last page. */
  ending?: Ending;
}

/** An export holds none of what records are searched by, so that is not checked for one. */
type Purpose = 'verify' | 'export';

interface Row {
  seq: number;
  at: number;
  requestId: string | null;
  hash: string;
  body: string;
  content: string | null;
  signedHash: string | null;
  sig: string | null;
  client: string | null;
  identity: string | null;
  kind: number | null;
  decision: string | null;
  words: string | null;
}

// A page takes a few milliseconds, which is as long as reading the transcript ever holds up a request.
const PAGE_RECORDS = 200;
const PAGE_BYTES = 512 * 1024;

/** A later release may name a kind differently, so the name is whatever stands in its place among the words. */
function filedKindName(record: TranscriptRecord, words: string): string {
  const [unnamed, named] = [facetOf(record, '')[4], facetOf(record, 'x')[4]];
  let start = 0;
  while (start < unnamed.length && unnamed[start] === named[start]) start++;
  return words.slice(start, start + words.length - unnamed.length);
}

function isMisfiled(row: Row): boolean {
  const record = parseRecord(row.body);
  if (!record) return false;
  const filed = [row.client, row.identity, row.kind, row.decision, row.words];
  return (
    row.at !== record.at ||
    row.requestId !== (record.type === 'request' ? record.id : null) ||
    facetOf(record, filedKindName(record, row.words ?? '')).some((value, index) => value !== filed[index])
  );
}

function entryOf(store: Store, row: Row, purpose: Purpose): Entry {
  const { seq, body, hash, content, signedHash, sig } = row;
  const entry: Entry = { seq, body, hash };
  if (content !== null) entry.content = content;
  if (signedHash !== null && sig !== null) entry.checkpoint = { seq, hash: signedHash, sig };
  if (purpose === 'export') return entry;
  if (isMisfiled(row)) entry.misfiled = true;
  const range = rangeOf(blockOf(seq));
  if (seq === range[1] && isMisindexed(store, blockOf(seq))) entry.misindexed = range;
  return entry;
}

function pageAfter(store: Store, after: number, purpose: Purpose): Page {
  const rows = store.sql<Row>(`SELECT t.seq, at, request_id AS requestId, t.hash, body, content,
      k.hash AS signedHash, sig, client, identity, kind, decision, words
    FROM transcript t LEFT JOIN transcript_facets f ON f.id = t.facet
      LEFT JOIN transcript_contents c ON c.seq = t.seq LEFT JOIN transcript_checkpoints k ON k.seq = t.seq
    WHERE t.seq > ? ORDER BY t.seq LIMIT ${PAGE_RECORDS}`);
  return store.db.transaction((): Page => {
    const entries: Entry[] = [];
    let bytes = 0;
    for (const row of rows.iterate(after)) {
      entries.push(entryOf(store, row, purpose));
      bytes += row.body.length + (row.content?.length ?? 0);
      if (bytes > PAGE_BYTES) break;
    }
    const total = lastRecord(store).seq;
    if ((entries.at(-1)?.seq ?? total) < total) return { entries, total };
    const lastCheckpoint = store.sql<number | null>('SELECT max(seq) FROM transcript_checkpoints').pluck().get();
    return { entries, total, ending: { head: signedHead(store), lastCheckpoint: lastCheckpoint ?? undefined } };
  })();
}

/** The next stretch of the transcript, for verifying or exporting. The last page and its ending are read as one. */
export function readPage(store: Store, after = Number.NEGATIVE_INFINITY, purpose: Purpose = 'verify'): Page {
  try {
    return pageAfter(store, after, purpose);
  } catch (error) {
    if (!/^SQLITE_(ERROR|CORRUPT)/.test(codeOf(error) ?? '')) throw error;
    throw new Failure(
      `The transcript was tampered with or is damaged (${messageOf(error)}). Do not trust it; \`bunkerd restore FILE\` brings back a backup.`,
    );
  }
}
