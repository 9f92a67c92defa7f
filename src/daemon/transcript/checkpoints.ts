import { verifyHash } from '../../core/nostr/schnorr.js';
import { type Checkpoint, GENESIS, type Head, nameRange, signedHash } from '../../core/records/record.js';
import type { Store } from '../store/store.js';

/** Checkpoints cost a verification each, so behind the newest records only one in each stretch is kept. */
const DENSE_RECORDS = 5000;
const STRETCH = 256;

export interface Mismatch {
  detail: string;
  range: [number, number];
}

export function lastRecord(store: Store): Head {
  return (
    store.sql<Head>('SELECT seq, hash FROM transcript ORDER BY seq DESC LIMIT 1').get() ?? { seq: 0, hash: GENESIS }
  );
}

export function signedHead(store: Store): Checkpoint | undefined {
  return store.sql<Checkpoint>('SELECT seq, hash, sig FROM transcript_head').get();
}

function differsFrom(store: Store, signed: Head): Mismatch | undefined {
  const last = lastRecord(store).seq;
  if (last < signed.seq) {
    return { detail: `${nameRange(last + 1, signed.seq)} had been removed`, range: [last + 1, signed.seq] };
  }
  const hash = store.sql<string>('SELECT hash FROM transcript WHERE seq = ?').pluck().get(signed.seq) ?? GENESIS;
  if (hash === signed.hash) return undefined;
  return { detail: `record ${signed.seq}, or one before it, had been replaced`, range: [signed.seq, signed.seq] };
}

/**
 * Whether the database still holds what was last signed. `known` is the head that this process signed itself, which
 * nobody can roll back. Only hashes are compared: an edit that leaves them alone is for `log verify` to find.
 */
export function findMismatch(store: Store, auditPubkey: string, known: Checkpoint | undefined): Mismatch | undefined {
  const ours = known && differsFrom(store, known);
  if (ours) return ours;
  const head = signedHead(store);
  const last = lastRecord(store).seq;
  const range: Mismatch['range'] = [1, Math.max(1, last)];
  if (!head) {
    const isNew = !known && last === 0 && !store.sql('SELECT 1 FROM identities').get();
    return isNew ? undefined : { detail: 'the signed head had been removed', range };
  }
  if (known && head.sig === known.sig && head.seq === known.seq && head.hash === known.hash) return undefined;
  if (verifyHash(signedHash('head', head), auditPubkey, head.sig)) return differsFrom(store, head);
  return { detail: 'the head was not signed by the audit key', range };
}

export function saveCheckpoint(store: Store, checkpoint: Checkpoint, head: Checkpoint): void {
  const before = signedHead(store)?.seq ?? 0;
  store.sql('INSERT OR REPLACE INTO transcript_head VALUES (1, :seq, :hash, :sig)').run(head);
  // One that is already there for this record is evidence of a rewrite, and stays.
  if (head.seq > 0)
    store.sql('INSERT OR IGNORE INTO transcript_checkpoints VALUES (:seq, :hash, :sig)').run(checkpoint);
  store
    .sql(`DELETE FROM transcript_checkpoints AS it WHERE seq > ? AND seq <= ? AND EXISTS (
            SELECT 1 FROM transcript_checkpoints WHERE seq >= it.seq - it.seq % ${STRETCH} AND seq < it.seq)`)
    .run(before - DENSE_RECORDS, head.seq - DENSE_RECORDS);
}
