import { setImmediate as nextTurn } from 'node:timers/promises';
import { decode } from 'nostr-tools/nip19';
import { Failure } from '../../core/failure.js';
import { isHex32, sha256Hex } from '../../core/nostr/event.js';
import { verifyHash } from '../../core/nostr/schnorr.js';
import { type Claims, claimsOf } from '../../core/receipts/issue.js';
import type { Doubt } from '../../core/receipts/names.js';
import { ApproverCheck } from '../../core/records/passkey-check.js';
import {
  type ChangeRecord,
  parseContent,
  parseRecord,
  type ShownRecord,
  signedHash,
  type TranscriptRecord,
} from '../../core/records/record.js';
import { unquote } from '../../core/text/words.js';
import type { Store } from '../store/store.js';
import { type Entry, readPage } from './pages.js';
import { readable, showRecord } from './query.js';
import { searchRecords } from './search.js';
import { eachPage } from './verify.js';

function eventIdIn(given: string): string | undefined {
  const text = unquote(given).toLowerCase();
  if (isHex32(text)) return text;
  // Alone, after `nostr:`, or in a client's link.
  const [code] = /\bn(?:ote|event|addr|pub|profile)1\w*/.exec(text) ?? [];
  if (!code) return undefined;
  try {
    const decoded = decode(code);
    if (decoded.type === 'note') return decoded.data;
    if (decoded.type === 'nevent') return decoded.data.id;
  } catch {
    throw new Failure('That note1… or nevent1… has a typo, or was cut short. Copy it again.', 'usage');
  }
  throw new Failure("That names no single event. Give the event's id, its note1… or its nevent1….", 'usage');
}

/** By its number, its request's id or the start of that, or the event that it signed: the last time, if several. */
export async function findRecord(store: Store, id: string, signal: AbortSignal): Promise<number> {
  const search = eventIdIn(id);
  if (!search) return showRecord(store, id).record.seq;
  for (let before: number | undefined; ; await nextTurn()) {
    signal.throwIfAborted();
    const { records, next, done } = searchRecords(store, { search, before, limit: 50 });
    const found = records.findLast((it) => it.type === 'request' && it.eventId === search);
    if (found) return found.seq;
    if (done) break;
    before = next;
  }
  throw new Failure(
    "No record holds that event's id. A denied request or a private message has none, so give its number from `bunkerd log`.",
  );
}

/** The changes with one of the rare actions, newest first. They are found by their filing, and are not yet checked. */
export function changesOf(store: Store, action: string, before = Number.MAX_SAFE_INTEGER): ChangeRecord[] {
  return store
    .sql<{ seq: number; body: string }>(`SELECT seq, body FROM transcript INDEXED BY transcript_by_facet
      WHERE facet IN (SELECT id FROM transcript_facets WHERE decision = '' AND instr(words, ?)) AND seq < ?
      ORDER BY seq DESC`)
    .all(` ${action} `, before)
    .map(({ seq, body }) => readable(seq, body))
    .filter((record): record is ChangeRecord => record.type === 'change' && record.action === action);
}

// A checkpoint covers every record before it, so one record is checked by following the chain to the next checkpoint.
// Whatever the bunker doubted when it signed is written before that checkpoint, and so is met on the way.

const broken = (seq: number, why: string) =>
  new Failure(`Record ${seq} gets no receipt: ${why}. Run \`bunkerd log verify\`.`);

function shownOf({ hash, content }: Entry, record: TranscriptRecord): ShownRecord {
  if (content !== undefined && (record.type !== 'request' || sha256Hex(content) !== record.contentHash)) {
    throw broken(record.seq, 'its content was edited');
  }
  return { record, hash, content: parseContent(content ?? null) };
}

function doubtFrom(later: TranscriptRecord, seq: number): Doubt | undefined {
  if (later.type !== 'change' || !later.range) return undefined;
  if (later.action === 'log.mismatch') return 'mismatch';
  return later.action === 'log.unsigned' && later.range[0] <= seq && seq <= later.range[1] ? 'unsigned' : undefined;
}

async function followChain(store: Store, auditKey: string, seq: number, signal: AbortSignal) {
  let shown: ShownRecord | undefined;
  let doubt: Doubt | undefined;
  let last: Entry | undefined;
  for await (const { entries } of eachPage((after = seq - 1) => readPage(store, after, 'export'))) {
    for (const entry of entries) {
      const expected = (last?.seq ?? seq - 1) + 1;
      const record = sha256Hex(entry.body) === entry.hash ? parseRecord(entry.body) : undefined;
      if (record?.seq !== expected || entry.seq !== expected || (last && record.prev !== last.hash)) {
        throw broken(seq, `the chain breaks at record ${expected}`);
      }
      shown ??= shownOf(entry, record);
      doubt ??= doubtFrom(record, seq);
      last = entry;
      const { checkpoint } = entry;
      if (!checkpoint) continue;
      if (verifyHash(signedHash('checkpoint', entry), auditKey, checkpoint.sig)) return { shown, doubt };
      throw broken(seq, `the checkpoint at record ${expected} does not match`);
    }
    await nextTurn();
    signal.throwIfAborted();
  }
  throw broken(seq, 'no checkpoint covers it');
}

/** The claims of a record that the audit key has signed for. It reads a page of the transcript to a turn. */
export async function checkedClaims(
  store: Store,
  auditKey: string,
  seq: number,
  signal: AbortSignal,
): Promise<{ claims: Claims; doubt?: Doubt }> {
  const { shown, doubt } = await followChain(store, auditKey, seq, signal);
  const { approver } = shown.record;
  const added = approver?.assertion
    ? changesOf(store, 'approver.add', seq).find(({ enrolled }) => enrolled?.subject === approver.subject)
    : undefined;
  const enrolment = added && (await followChain(store, auditKey, added.seq, signal)).shown.record;
  const check = new ApproverCheck(auditKey);
  if (enrolment) check.add(enrolment);
  const fault = check.add(shown.record);
  if (fault) throw broken(seq, `it names an approver, but ${fault}`);
  return {
    claims: claimsOf(shown, enrolment?.type === 'change' ? enrolment.enrolled : undefined),
    doubt: doubt ?? (changesOf(store, 'log.mismatch', seq).length > 0 ? 'mismatch' : undefined),
  };
}
