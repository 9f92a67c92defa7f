import { KNOWN_KINDS, kindName } from '../../core/kinds/table.js';
import { sha256Hex } from '../../core/nostr/event.js';
import { parseContent } from '../../core/records/record.js';
import { httpTarget } from '../../core/records/row.js';
import { sortOf } from '../../core/sorts/table.js';
import { fold } from '../../core/text/words.js';
import type { Store } from '../store/store.js';
import { lastRecord } from './checkpoints.js';
import { readable } from './query.js';

// What a search sees of a record.

/** Raise it when `searchable` or `fold` gives something else for a stored record, or `log verify` would fail. */
const REVISION = 1;

/** Differs between two programs that could see different words in one record. */
const EDITION = sha256Hex(
  JSON.stringify([REVISION, process.versions.unicode, KNOWN_KINDS.map((kind) => [kind, kindName(kind)])]),
).slice(0, 16);

export interface SearchRow {
  seq: number;
  words: string | null;
  kind: number | null;
  body: string;
  content: string | null;
}

export const SEARCH_ROWS = `SELECT t.seq, words, kind, body, content FROM transcript t
  LEFT JOIN transcript_facets f ON f.id = t.facet LEFT JOIN transcript_contents c ON c.seq = t.seq`;

/** Letters that Unicode does not take apart, as people type them without the right keyboard. */
const PLAIN: Record<string, string> = { ß: 'ss', æ: 'ae', œ: 'oe', ø: 'o', ł: 'l', đ: 'd', ı: 'i', ς: 'σ' };

/** White space is of no account to a search, so most text needs only its case changed, which is much quicker. */
export const foldForSearch = (text: string): string =>
  /^\p{ASCII}*$/u.test(text)
    ? text.toLowerCase()
    : fold(text.toWellFormed()).replace(/[ßæœøłđıς]/g, (letter) => PLAIN[letter] ?? letter);

export const wordsIn = (folded: string): string[] => folded.match(/\S+/g) ?? [];

/** The kind may have been given its name since the record was filed. */
export const filedWords = (row: SearchRow): string => `${row.words} ${kindName(row.kind ?? undefined) ?? ''}`;

/** A word matches any part of `text`, the whole of `kind`, or the start of one of `ids`. */
export function searchable(row: SearchRow): { text: string; kind: string; ids: string[] } {
  const record = readable(row.seq, row.body);
  const request = record.type === 'request' ? record : undefined;
  const content = parseContent(row.content);
  const sent = content?.request && sortOf(content.request).outgoing(content.request);
  const sentence = record.type === 'change' ? record.detail : record.reason;
  const ids = [record.client, request?.token, request?.id, request?.eventId, request?.digest, request?.peer];
  return {
    text: foldForSearch(
      [filedWords(row), sentence, content?.review?.summary, sent || (request && httpTarget(request))].join(' '),
    ),
    kind: `${request?.kind ?? ''}`,
    ids: ids.flatMap((id) => id?.toLowerCase() ?? []),
  };
}

const SHORTEST_PREFIX = 6;

export const mayStartId = (word: string): boolean => word.length >= SHORTEST_PREFIX;

// An index that led from each word to its records would cost a request more than its signature. This one only lists
// the words of each block of records, well after they were written, so that a search can pass over most blocks.

/** The trigger `forget_words` knows this too. */
const BLOCK_BITS = 8;
/** Larger blocks are left for a search to read, because listing their words would hold up requests. */
const MAX_BLOCK_BYTES = 2 * 1024 * 1024;
const ID_START = 8;

interface Summary {
  ids: Buffer | null;
  words: Buffer | null;
}

export const blockOf = (seq: number): number => seq >> BLOCK_BITS;

/** The first and last record of a block. */
export const rangeOf = (block: number): [number, number] => [
  Math.max(1, block << BLOCK_BITS),
  ((block + 1) << BLOCK_BITS) - 1,
];

/** How many blocks have all their records. */
const fullBlocks = (store: Store): number => blockOf(lastRecord(store).seq + 1);

function summarize(store: Store, block: number): Summary {
  const bytes = store
    .sql<number>(`SELECT total(octet_length(content)) FROM transcript_contents WHERE seq BETWEEN ? AND ?`)
    .pluck()
    .get(rangeOf(block));
  if ((bytes ?? 0) > MAX_BLOCK_BYTES) return { ids: null, words: null };
  const [starts, words] = [new Set<string>(), new Set<string>()];
  for (const row of store
    .sql<SearchRow>(`${SEARCH_ROWS} WHERE t.seq BETWEEN ? AND ? ORDER BY t.seq`)
    .all(rangeOf(block))) {
    const { text, kind, ids } = searchable(row);
    for (const word of wordsIn(`${text} ${kind}`)) words.add(word);
    for (const id of ids) starts.add(id.slice(0, ID_START));
  }
  return { ids: Buffer.from([...starts].join(' ')), words: Buffer.from([...words].join(' ')) };
}

const storedSummary = (store: Store, block: number): Summary | undefined =>
  store.sql<Summary>('SELECT ids, words FROM transcript_words WHERE block = ? AND edition = ?').get(block, EDITION);

/** Whether the index could hide one of this block's records from a search. */
export function isMisindexed(store: Store, block: number): boolean {
  const stored = storedSummary(store, block);
  if (!stored?.ids || !stored.words) return false;
  const { ids, words } = summarize(store, block);
  return !(ids?.equals(stored.ids) && words?.equals(stored.words));
}

/** Tells one search which blocks it need not read. */
export class Sieve {
  /** How much of the index it has read. */
  bytes = 0;
  readonly #needles: { word: Buffer; idStart: Buffer | undefined }[];
  readonly #fullBlocks: number;
  readonly #known = new Map<number, boolean>();

  constructor(
    private readonly store: Store,
    words: string[],
  ) {
    this.#fullBlocks = fullBlocks(store);
    this.#needles = words.map((word) => ({
      word: Buffer.from(word),
      idStart: mayStartId(word) ? Buffer.from(word.slice(0, ID_START)) : undefined,
    }));
  }

  /** Whether no record in the block of `seq` has every word. */
  rulesOut(seq: number): boolean {
    const block = blockOf(seq);
    const answer = this.#known.get(block) ?? this.#lacksWord(block);
    this.#known.set(block, answer);
    return answer;
  }

  #lacksWord(block: number): boolean {
    if (this.#needles.length === 0 || block >= this.#fullBlocks) return false;
    const { ids, words } = storedSummary(this.store, block) ?? {};
    if (!ids || !words) return false;
    this.bytes += ids.length + words.length;
    return this.#needles.some(({ word, idStart }) => !words.includes(word) && !(idStart && ids.includes(idStart)));
  }
}

/** Indexes the first full block from `from` on that needs it. Returns where to go on from, and whether there was one. */
export function indexNextBlock(store: Store, from: number): { next: number; indexed: boolean } {
  const isIndexed = store.sql('SELECT 1 FROM transcript_words WHERE block = ? AND edition = ?');
  const full = fullBlocks(store);
  let block = from;
  while (block < full && isIndexed.get(block, EDITION)) block++;
  if (block >= full) return { next: block, indexed: false };
  store.commit(() => {
    const { ids, words } = summarize(store, block);
    store.sql('INSERT OR REPLACE INTO transcript_words VALUES (?, ?, ?, ?)').run(block, EDITION, ids, words);
  });
  return { next: block + 1, indexed: true };
}

/** A block takes a few milliseconds. At this pace that is little of a busy daemon's time, and still keeps up with it. */
const BUSY_PAUSE_MS = 200;
/** A burst of requests may leave this many blocks for when it is over. A search reads them in a fraction of a second. */
const BURST_BLOCKS = 16;

/** Keeps the index up to date, a block at a time, and gives way to requests. */
export class Indexer {
  #next = 0;
  #lastSeq = 0;
  #timer: NodeJS.Timeout | undefined;
  #stopped = false;

  constructor(private readonly store: Store) {}

  /** Call it when there are new records, or with `fromStart` when old ones have changed. */
  wake({ fromStart = false } = {}): void {
    if (fromStart) this.#next = 0;
    if (this.#next < fullBlocks(this.store)) this.#schedule(BUSY_PAUSE_MS);
  }

  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#timer);
  }

  #schedule(ms: number): void {
    if (!this.#stopped) this.#timer ??= setTimeout(() => this.#step(), ms).unref();
  }

  #step(): void {
    this.#timer = undefined;
    try {
      const { seq } = lastRecord(this.store);
      const isBusy = seq !== this.#lastSeq;
      this.#lastSeq = seq;
      if (isBusy && fullBlocks(this.store) - this.#next <= BURST_BLOCKS) {
        this.#schedule(BUSY_PAUSE_MS);
        return;
      }
      const { next, indexed } = indexNextBlock(this.store, this.#next);
      if (indexed) this.#schedule(isBusy ? BUSY_PAUSE_MS : 1);
      this.#next = next;
    } catch {
      // A search is only slower for it. The store reports the fault, and the next `wake` tries again.
    }
  }
}
