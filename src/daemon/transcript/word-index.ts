// An index that led from each word to its records would cost a request more than its signature. This one only lists
// the words of each block of records, well after they were written, so that a search can pass over most blocks.
import type { Store } from '../store/store.js';
import { lastRecord } from './checkpoints.js';
import { EDITION, mayStartId, SEARCH_ROWS, type SearchRow, searchable, wordsIn } from './searchable.js';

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
  readonly #store: Store;
  readonly #needles: { word: Buffer; idStart: Buffer | undefined }[];
  readonly #fullBlocks: number;
  readonly #known = new Map<number, boolean>();

  constructor(store: Store, words: string[]) {
    this.#store = store;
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
    const { ids, words } = storedSummary(this.#store, block) ?? {};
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
