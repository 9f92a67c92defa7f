import { kindName } from '../../core/kinds/table.js';
import type { TranscriptRecord } from '../../core/records/record.js';
import type { Store } from '../store/store.js';
import { lastRecord } from './checkpoints.js';
import { findSeqs, type LogQuery, readable } from './query.js';
import {
  blockOf,
  filedWords,
  foldForSearch,
  mayStartId,
  rangeOf,
  SEARCH_ROWS,
  type SearchRow,
  Sieve,
  searchable,
  wordsIn,
} from './word-index.js';

export interface SearchQuery extends LogQuery {
  search?: string;
  /** The start of the public key that a record must have as its `client`. */
  askedBy?: string;
}

export type Stretch = ReturnType<typeof searchRecords>;

// A stretch takes a few milliseconds, which is as long as a search ever holds up a request.
const STRETCH_RECORDS = 500;
const STRETCH_BYTES = 1024 * 1024;
const STRETCH_INDEX_BYTES = 4 * 1024 * 1024;

const RECORD_ONLY = 'SELECT seq, NULL AS words, NULL AS kind, body, NULL AS content FROM transcript WHERE seq = ?';

function matcherFor(words: string[]): (row: SearchRow) => boolean {
  // The parts of the words that JSON spells as they are.
  const pieces = words.flatMap((word) => word.split(/["\\\p{Cc}]/u));
  return (row) => {
    // Parsing is the cost, and nearly every record is ruled out without it.
    const raw = foldForSearch(`${filedWords(row)} ${row.body} ${row.content}`);
    if (!pieces.every((piece) => raw.includes(piece))) return false;
    const { text, kind, ids } = searchable(row);
    const inIds = (word: string) => mayStartId(word) && ids.some((id) => id.startsWith(word));
    return words.every((word) => text.includes(word) || word === kind || inIds(word));
  };
}

/** The last record that can be passed over after `seq`, going by `step`. */
function skipFrom(sieve: Sieve, seq: number, step: 1 | -1): number {
  let last = seq;
  while (last + step >= 1 && sieve.bytes < STRETCH_INDEX_BYTES && sieve.rulesOut(last + step)) {
    last = rangeOf(blockOf(last + step))[step > 0 ? 1 : 0];
  }
  return last;
}

/** The next stretch of the records that pass the query and hold every word of `search`. */
export function searchRecords(store: Store, { search = '', askedBy = '', ...query }: SearchQuery) {
  const words = [...new Set(wordsIn(foldForSearch(`${search} ${askedBy}`)))];
  const matches = words.length > 0 ? matcherFor(words) : () => true;
  // A plain listing shows no event, and one can be a megabyte.
  const read = store.sql<SearchRow>(words.length > 0 ? `${SEARCH_ROWS} WHERE t.seq = ?` : RECORD_ONLY);
  const forward = query.after !== undefined;
  const limit = words.length > 0 ? STRETCH_RECORDS : query.limit;

  return store.db.transaction(() => {
    const total = lastRecord(store).seq;
    const seqs = findSeqs(store, { ...query, limit });
    const records: TranscriptRecord[] = [];
    const stretch = (next: number, done: boolean) => ({
      /** Oldest first. It can be empty though there are matches further on. */
      records: forward ? records : records.reverse(),
      /** The `after` that goes on from here, or the `before` if the query had no `after`. */
      next,
      /** Nothing is left to read in that direction. */
      done,
      /** The number of the newest record. */
      total,
      /** The names of the records' kinds, so that a listing need not load the table of kinds. */
      kindNames: Object.fromEntries(
        records.flatMap((it) => (it.type === 'request' && it.kind !== undefined ? [[it.kind, kindName(it.kind)]] : [])),
      ),
    });
    const sieve = new Sieve(store, words);
    let bytes = 0;
    for (const seq of forward ? seqs : seqs.toReversed()) {
      if (!sieve.rulesOut(seq)) {
        const row = read.get(seq) as SearchRow;
        const record = matches(row) ? readable(seq, row.body) : undefined;
        if (record && (record.client ?? '').startsWith(askedBy)) records.push(record);
        bytes += row.body.length + (row.content?.length ?? 0);
      }
      if (records.length === query.limit || bytes > STRETCH_BYTES || sieve.bytes > STRETCH_INDEX_BYTES) {
        return stretch(seq, false);
      }
      const isLastAsked = seqs.length === limit && seq === (forward ? seqs.at(-1) : seqs[0]);
      if (isLastAsked) return stretch(skipFrom(sieve, seq, forward ? 1 : -1), false);
    }
    return stretch(forward ? Math.max(total, query.after ?? 0) : 1, true);
  })();
}
