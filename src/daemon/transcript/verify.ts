import { Failure } from '../../core/failure.js';
import { sha256Hex } from '../../core/nostr/event.js';
import { verifyHash } from '../../core/nostr/schnorr.js';
import { ApproverCheck } from '../../core/records/passkey-check.js';
import {
  type Checkpoint,
  GENESIS,
  type Head,
  nameRange,
  parseRecord,
  signedHash,
  type TranscriptRecord,
} from '../../core/records/record.js';
import type { Ending, Entry, Page } from './pages.js';

export interface Problem {
  type: 'edited' | 'removed' | 'reordered' | 'rewritten' | 'checkpoint' | 'mismatch' | 'approval';
  /** The first record that cannot be trusted. */
  seq: number;
  message: string;
}

export type Report = Awaited<ReturnType<typeof verifyTranscript>>;

interface Options {
  auditKey: string;
  /** A head from an earlier run, which must still be in the chain. */
  head?: Head;
  onProgress?(done: number, total: number): void;
}

export function parseHead(text: string): Head {
  const [, seq, hash] = /^(\d{1,15}):([0-9a-f]{64})$/.exec(text.trim().toLowerCase()) ?? [];
  if (seq && hash) return { seq: Number(seq), hash };
  throw new Failure('Give the head as `bunkerd log verify` printed it: a number, a colon and 64 hex digits.', 'usage');
}

const problem = (type: Problem['type'], seq: number, message: string): Problem => ({ type, seq, message });

/** Follows the chain one record at a time, and keeps none of them. */
class Chain {
  last: Head = { seq: 0, hash: GENESIS };
  signed: Head = this.last;
  readonly unsigned: [number, number][] = [];
  pruned = 0;
  /** Records without their content. */
  readonly #bare: number[] = [];
  readonly #prunes: { seq: number; range: [number, number] }[] = [];
  /** The record that stood where the next one should have. Only reading on tells a gap from a reordering. */
  #jumpedTo: number | undefined;
  /** An edited record no longer matches the index either, so this is told only if nothing else is wrong. */
  #misindexed: [number, number] | undefined;

  readonly approvers: ApproverCheck;

  constructor(readonly options: Options) {
    this.approvers = new ApproverCheck(options.auditKey);
  }

  add(entry: Entry): Problem | undefined {
    const seq = this.last.seq + 1;
    const record = sha256Hex(entry.body) === entry.hash ? parseRecord(entry.body) : undefined;
    if (this.#jumpedTo === undefined && (record?.seq ?? entry.seq) > seq) {
      this.#jumpedTo = record?.seq ?? entry.seq;
    }
    if (this.#jumpedTo !== undefined) {
      if (record?.seq !== seq) return undefined;
      return problem('reordered', seq, `record ${seq} was moved: record ${this.#jumpedTo} stands in its place`);
    }
    if (entry.strayLine !== undefined) {
      const where = `line ${entry.strayLine} of the file does not belong after record ${seq - 1}`;
      return problem('edited', seq, `${where}: it is a damaged record, or text that was added`);
    }
    if (!record) return problem('edited', seq, `record ${seq} was edited: it does not match its hash`);
    if (record.seq < seq) return problem('reordered', seq, `record ${record.seq} stands where record ${seq} belongs`);
    if (entry.seq !== seq) return problem('reordered', seq, `record ${seq} was moved: it is filed as ${entry.seq}`);
    if (record.prev !== this.last.hash) {
      const suspect = this.signed.seq === seq - 1 ? seq : seq - 1;
      return problem('edited', suspect, `record ${suspect} was edited: the chain breaks after record ${seq - 1}`);
    }
    const found =
      this.#checkParts(entry, record) ??
      this.#checkCheckpoint(entry) ??
      this.#checkApprover(record) ??
      this.#heed(record);
    this.#misindexed ??= entry.misindexed;
    if (!found) this.last = { seq, hash: entry.hash };
    return found;
  }

  end({ head, lastCheckpoint = 0 }: Ending): Problem | undefined {
    const next = this.last.seq + 1;
    const removed = (to: number, why = '') =>
      problem('removed', next, `${nameRange(next, to)} ${next === to ? 'was' : 'were'} removed${why}`);
    if (this.#jumpedTo !== undefined) return removed(this.#jumpedTo - 1);

    const genuine = head && this.#isSigned('head', head) ? head : undefined;
    const promised = Math.max(genuine?.seq ?? 0, lastCheckpoint, this.options.head?.seq ?? 0);
    if (promised >= next) return removed(promised, ' from the end');
    if (genuine?.seq === this.signed.seq && genuine.hash === this.signed.hash) {
      return this.#checkPruning() ?? this.#checkIndex();
    }

    const first = this.signed.seq + 1;
    if (genuine && genuine.seq >= first) {
      return problem('checkpoint', first, `the checkpoint over ${nameRange(first, genuine.seq)} was removed`);
    }
    const fault = genuine ? 'is not the newest' : head ? 'is not signed by this audit key' : 'is missing';
    return problem('checkpoint', first, `the signed head ${fault}, so records from ${first} on may have been cut off`);
  }

  #checkParts({ seq, hash, content, misfiled }: Entry, record: TranscriptRecord): Problem | undefined {
    const edited = (how: string) => problem('edited', seq, `record ${seq} was edited: ${how}`);
    if (misfiled) return edited('the columns that it is searched by do not match it');
    const contentHash = record.type === 'request' ? record.contentHash : undefined;
    if (content !== undefined && sha256Hex(content) !== contentHash)
      return edited('its content does not match its hash');
    if (content === undefined && contentHash) this.#bare.push(seq);
    const earlier = this.options.head;
    if (earlier?.seq !== seq || earlier.hash === hash) return undefined;
    return problem('rewritten', seq, `record ${seq}, or one before it, was replaced: it is not the head that you gave`);
  }

  #checkCheckpoint({ seq, hash, checkpoint }: Entry): Problem | undefined {
    if (!checkpoint) return undefined;
    const first = this.signed.seq + 1;
    if (checkpoint.hash === hash && this.#isSigned('checkpoint', checkpoint)) {
      this.signed = { seq, hash };
      return undefined;
    }
    const suspects = first === seq ? `record ${seq}` : `one of ${nameRange(first, seq)}`;
    const doubt = first === 1 ? ', or this is the wrong audit key' : '';
    return problem('rewritten', first, `${suspects} was rewritten: the checkpoint at ${seq} does not match${doubt}`);
  }

  #checkApprover(record: TranscriptRecord): Problem | undefined {
    const fault = this.approvers.add(record);
    return fault ? problem('approval', record.seq, `record ${record.seq} names an approver, but ${fault}`) : undefined;
  }

  /** What the bunker recorded about the transcript itself. */
  #heed(record: TranscriptRecord): Problem | undefined {
    if (record.type !== 'change' || !record.range) return undefined;
    const { action, range, seq, detail } = record;
    if (action === 'log.mismatch')
      return problem('mismatch', range[0], `before writing record ${seq}, bunkerd found that ${detail}`);
    if (action === 'log.unsigned') this.unsigned.push(range);
    if (action === 'log.prune') this.#prunes.push({ seq, range });
    return undefined;
  }

  /** Anyone can append a `log.prune` record, so only one that the audit key saw written excuses missing content. */
  #checkPruning(): Problem | undefined {
    const within = ([from, to]: [number, number], seq = 0) => seq >= from && seq <= to;
    for (const { seq, range } of this.#prunes) {
      if (seq > this.signed.seq || this.unsigned.some((unsigned) => within(unsigned, seq))) continue;
      while (within(range, this.#bare[this.pruned])) this.pruned++;
    }
    const bare = this.#bare[this.pruned];
    if (bare) return problem('edited', bare, `record ${bare} was edited: its content is gone, and was never pruned`);
    return undefined;
  }

  #checkIndex(): Problem | undefined {
    const range = this.#misindexed;
    return (
      range && problem('edited', range[0], `the search index was edited: it does not match ${nameRange(...range)}`)
    );
  }

  #isSigned(type: 'checkpoint' | 'head', checkpoint: Checkpoint): boolean {
    return verifyHash(signedHash(type, checkpoint), this.options.auditKey, checkpoint.sig);
  }
}

async function firstProblem(chain: Chain, pages: AsyncIterable<Page>): Promise<Problem | undefined> {
  for await (const { entries, total, ending } of pages) {
    for (const entry of entries) {
      const found = chain.add(entry);
      if (found) return found;
    }
    if (ending) return chain.end(ending);
    chain.options.onProgress?.(chain.last.seq, total);
  }
  return chain.end({});
}

/** Reads the whole transcript, from the database or from an export, and reports the first thing wrong with it. */
export async function verifyTranscript(pages: AsyncIterable<Page>, options: Options) {
  const chain = new Chain(options);
  const found = await firstProblem(chain, pages);
  const { last, signed, unsigned, pruned } = chain;
  if (!found && last.seq > signed.seq) unsigned.push([signed.seq + 1, last.seq]);
  return {
    ok: !found,
    /** How many records were read before the end or the problem. */
    records: last.seq,
    /** `SEQ:HASH` of the newest signed record. Kept elsewhere, it shows later whether the tail was cut off. */
    head: found ? null : `${signed.seq}:${signed.hash}`,
    auditKey: options.auditKey,
    /** Ranges of records that the audit key did not see written. */
    unsigned,
    /** How many records have had their content pruned. */
    pruned,
    /** How many records a passkey was found to have agreed to. */
    assertions: chain.approvers.checked,
    problem: found ?? null,
  };
}

/** Every page, from a function that reads the one after a record. */
export async function* eachPage(read: (after?: number) => Page | Promise<Page>): AsyncGenerator<Page> {
  for (let after: number | undefined; ;) {
    const page = await read(after);
    yield page;
    if (page.ending) return;
    after = page.entries.at(-1)?.seq;
  }
}
