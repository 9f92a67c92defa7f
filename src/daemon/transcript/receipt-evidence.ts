// A checkpoint covers every record before it, so one record is checked by following the chain to the next checkpoint.
// Whatever the bunker doubted when it signed is written before that checkpoint, and so is met on the way.

import { setImmediate as nextTurn } from 'node:timers/promises';
import { Failure } from '../../core/failure.js';
import { sha256Hex } from '../../core/nostr/event.js';
import { verifyHash } from '../../core/nostr/schnorr.js';
import { type Claims, claimsOf } from '../../core/receipts/claims.js';
import type { Doubt } from '../../core/receipts/names.js';
import { ApproverCheck } from '../../core/records/passkey-check.js';
import {
  parseContent,
  parseRecord,
  type ShownRecord,
  signedHash,
  type TranscriptRecord,
} from '../../core/records/record.js';
import type { Store } from '../store/store.js';
import { changesOf } from './find-record.js';
import { type Entry, readPage } from './pages.js';
import { eachPage } from './verify.js';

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
