import { createHash } from 'node:crypto';
import { schnorr } from '@noble/curves/secp256k1.js';
import { describe, expect, test } from 'vitest';
import { sha256Hex } from '../../src/core/nostr/event.ts';
import { canonicalJson } from '../../src/core/v0/request.ts';
import { exportLines, pagesOfExport } from '../../src/daemon/transcript/export.ts';
import { searchRecords } from '../../src/daemon/transcript/search.ts';
import { parseHead, verifyTranscript } from '../../src/daemon/transcript/verify.ts';
import { newLog } from './fixtures.js';

/** Nine records, with a checkpoint after every third. */
function nineRecords() {
  const log = newLog();
  for (let n = 0; n < 3; n++) {
    log.notes(3);
    log.transcript.checkpoint();
  }
  return log;
}

/** Edits record `from`, and repairs the hashes up to record `to`. */
function rewrite(db, from, to) {
  let prev;
  for (const { seq, body } of db.prepare('SELECT * FROM transcript WHERE seq BETWEEN ? AND ?').all(from, to)) {
    const forged = canonicalJson({ ...JSON.parse(body), ...(prev ? { prev } : { eventId: 'forged' }) });
    prev = sha256Hex(forged);
    db.prepare('UPDATE transcript SET body = ?, hash = ? WHERE seq = ?').run(forged, prev, seq);
  }
}

const cutAfter = (seq) =>
  ['', '_contents', '_checkpoints'].map((table) => `DELETE FROM transcript${table} WHERE seq > ${seq};`).join('');

const SWAP = `UPDATE transcript SET seq = -seq WHERE seq IN (4, 5); UPDATE transcript SET seq = 9 + seq WHERE seq < 0`;

const TAMPERINGS = [
  ['a changed decision', `UPDATE transcript SET body = replace(body, '"allow"', '"deny"') WHERE seq = 5`, 'edited', 5],
  ['a record made unreadable', `UPDATE transcript SET body = 'x' WHERE seq = 5`, 'edited', 5],
  ['a changed hash', `UPDATE transcript SET hash = 'x' WHERE seq = 5`, 'edited', 5],
  ['a changed time column', 'UPDATE transcript SET at = 0 WHERE seq = 5', 'edited', 5],
  ['a changed id column', 'UPDATE transcript SET request_id = NULL WHERE seq = 5', 'edited', 5],
  ['a record hidden from the filters', 'UPDATE transcript SET facet = 99 WHERE seq = 5', 'edited', 5],
  ['changed words to search by', `UPDATE transcript_facets SET words = replace(words, 'main', '')`, 'edited', 1],
  ['a changed facet', `UPDATE transcript_facets SET client = 'other'`, 'edited', 1],
  [
    'changed content',
    `UPDATE transcript_contents SET content = replace(content, 'note', 'x') WHERE seq = 5`,
    'edited',
    5,
  ],
  ['content removed without pruning', 'DELETE FROM transcript_contents WHERE seq = 5', 'edited', 5],
  ['an edit with its own hash repaired', (db) => rewrite(db, 5, 5), 'edited', 5],
  ['an edit with every hash repaired', (db) => rewrite(db, 4, 9), 'rewritten', 4],
  ['a removed record', 'DELETE FROM transcript WHERE seq = 5', 'removed', 5],
  ['a removed first record', 'DELETE FROM transcript WHERE seq = 1', 'removed', 1],
  ['two swapped records', SWAP, 'reordered', 4],
  [
    'a repeated record',
    'INSERT INTO transcript SELECT 10, at, facet, request_id, hash, body FROM transcript WHERE seq = 2',
    'reordered',
    10,
  ],
  ['a cut tail', 'DELETE FROM transcript WHERE seq > 7', 'removed', 8],
  ['a tail cut with its checkpoints', cutAfter(6), 'removed', 7],
  ['everything removed but the head', cutAfter(0), 'removed', 1],
  ['a tail cut with the head', `${cutAfter(6)} DELETE FROM transcript_head`, 'checkpoint', 7],
  [
    'an older checkpoint passed off as the head',
    `${cutAfter(6)} REPLACE INTO transcript_head SELECT 1, * FROM transcript_checkpoints WHERE seq = 6`,
    'checkpoint',
    7,
  ],
  [
    'a rewrite with its checkpoints removed',
    (db) => {
      rewrite(db, 4, 9);
      db.exec('DELETE FROM transcript_checkpoints WHERE seq > 3');
    },
    'checkpoint',
    4,
  ],
  ['a forged checkpoint', `UPDATE transcript_checkpoints SET sig = '${'1'.repeat(128)}' WHERE seq = 6`, 'rewritten', 4],
];

const apply = (tampering, { store }) =>
  typeof tampering === 'string' ? store.db.exec(tampering) : tampering(store.db);

describe.each(TAMPERINGS)('%s', (_, tampering, type, seq) => {
  test('is named', async () => {
    const log = nineRecords();
    apply(tampering, log);
    expect(await log.verify()).toMatchObject({ ok: false, head: null, problem: { type, seq } });
  });

  test.each(['carries on', 'restarts'])('is still caught after the daemon %s and signs again', async (how) => {
    const log = nineRecords();
    apply(tampering, log);
    if (how === 'restarts') log.start();
    log.notes(5);
    log.transcript.checkpoint();
    expect((await log.verify()).ok).toBe(false);
  });
});

test('an untouched transcript verifies, but not under another key', async () => {
  const log = nineRecords();
  expect(await log.verify()).toMatchObject({ ok: true, records: 9, unsigned: [], head: expect.stringMatching(/^9:/) });
  expect((await log.verify({ auditKey: newLog().auditKey })).problem.message).toMatch(/wrong audit key/);
  expect(await newLog().verify()).toMatchObject({ ok: true, records: 0 });
});

test('a return to an older copy is caught only by an earlier head', async () => {
  const log = nineRecords();
  log.store.db.exec('CREATE TEMP TABLE copy AS SELECT * FROM transcript_head');
  const older = parseHead((await log.verify()).head);
  log.notes(2);
  log.transcript.checkpoint();
  const head = parseHead((await log.verify()).head);
  expect((await log.verify({ head: older })).ok).toBe(true);

  log.store.db.exec(`${cutAfter(9)} REPLACE INTO transcript_head SELECT * FROM copy`);
  expect((await log.verify()).ok).toBe(true);
  expect((await log.verify({ head })).problem).toMatchObject({ type: 'removed', seq: 10 });
  log.start();
  log.notes(3, { reason: 'another history' });
  expect((await log.verify({ head })).problem).toMatchObject({ type: 'rewritten', seq: 11 });
});

test('what was written without the key verifies, and is marked for good', async () => {
  const log = nineRecords();
  log.notes(2);
  log.start({ sealed: true });
  log.transcript.change('rule.add');
  expect(await log.verify()).toMatchObject({ ok: true, unsigned: [[10, 12]], head: expect.stringMatching(/^9:/) });
  log.start();
  expect(await log.verify()).toMatchObject({ ok: true, unsigned: [[10, 12]], head: expect.stringMatching(/^13:/) });
});

test('a record edited just before it is signed is not vouched for', async () => {
  const log = nineRecords();
  log.notes(1);
  rewrite(log.store.db, 10, 10);
  log.transcript.checkpoint();
  expect((await log.verify()).unsigned).toEqual([[10, 10]]);
});

test('a transaction that rolls back leaves no trace', async () => {
  const log = nineRecords();
  const failing = () => {
    log.notes(2);
    log.transcript.checkpoint();
    throw new Error('disk full');
  };
  expect(() => log.store.commit(failing)).toThrow('disk full');
  log.notes(1, { reason: 'after the failure' });
  log.transcript.close();
  expect(await log.verify()).toMatchObject({ ok: true, records: 10, unsigned: [] });
});

test('old checkpoints are thinned out, and the chain still verifies', async () => {
  const log = nineRecords();
  log.notes(5100);
  log.transcript.checkpoint();
  expect(log.store.sql('SELECT seq FROM transcript_checkpoints').pluck().all()).toEqual([3, 5109]);
  expect(await log.verify()).toMatchObject({ ok: true, records: 5109 });
});

test('pruned contents are gone, and only those may be missing', async () => {
  const log = newLog();
  log.notes(1200);
  log.clock += 1000;
  log.notes(2);
  const left = () => log.store.sql('SELECT count(*) FROM transcript_contents').pluck().get();
  expect(await log.transcript.prune(log.clock)).toBe(1200);
  expect(left()).toBe(2);
  expect(await log.transcript.prune(log.clock)).toBe(0);
  expect(await log.verify()).toMatchObject({ ok: true, records: 1203, pruned: 1200 });
  log.store.db.exec('DELETE FROM transcript_contents');
  expect((await log.verify()).problem).toMatchObject({ type: 'edited', seq: 1201 });
});

test('a prune record that the audit key did not see written excuses nothing, before or after the next unlock', async () => {
  const log = newLog();
  log.notes(3);
  log.transcript.checkpoint();
  log.start({ sealed: true });
  await expect(log.transcript.prune(log.clock + 1)).rejects.toThrow('passphrase');
  const last = log.store.sql('SELECT seq, hash FROM transcript ORDER BY seq DESC').get();
  log.transcript.change('log.prune');
  const forged = JSON.parse(log.store.sql('SELECT body FROM transcript WHERE seq > ?').pluck().get(last.seq));
  const body = canonicalJson({ ...forged, range: [1, last.seq] });
  log.store.sql('UPDATE transcript SET body = ?, hash = ? WHERE seq > ?').run(body, sha256Hex(body), last.seq);
  log.store.db.exec('DELETE FROM transcript_contents');

  const caught = { type: 'edited', seq: 1, message: expect.stringContaining('never pruned') };
  expect((await log.verify()).problem).toMatchObject(caught);
  log.start();
  expect((await log.verify()).problem).toMatchObject(caught);
});

test('a dropped table is called tampering', async () => {
  const log = nineRecords();
  log.store.db.exec('DROP TABLE transcript_contents');
  await expect(log.verify()).rejects.toThrow(/tampered with or is damaged.*restore/);
});

describe('an export', () => {
  const sortKeys = (line) => JSON.stringify(Object.fromEntries(Object.entries(JSON.parse(line)).sort().reverse()));
  const edit = (from, to) => (lines) => lines.with(4, lines[4].replace(from, to));

  test.each([
    ['as it is', (lines) => lines, null],
    ['with its keys reordered and blank lines', (lines) => lines.flatMap((line) => [sortKeys(line), ' ']), null],
    ['with a changed field', edit('"allow"', '"deny"'), { type: 'edited', seq: 5 }],
    ['with an added field', edit('{', '{"approved":true,'), { type: 'edited', seq: 5 }],
    ['with a field given twice', edit('{', '{"decision":"deny",'), { type: 'edited', seq: 5 }],
    [
      'with a field given twice in its content',
      edit('"content":"note', '"content":"lie","content":"note'),
      { type: 'edited', seq: 5 },
    ],
    ['with a field that parsers drop', edit('{', '{"__proto__":{"decision":"deny"},'), { type: 'edited', seq: 5 }],
    ['with a head among its records', (lines) => lines.toSpliced(4, 0, lines.at(-1)), { type: 'edited', seq: 5 }],
    [
      'with a field added to its head',
      (lines) => lines.with(-1, lines.at(-1).replace('{', '{"decision":"deny",')),
      { type: expect.any(String) },
    ],
    ['with changed content', edit('note 1', 'note 2'), { type: 'edited', seq: 5 }],
    ['with a broken line', edit(/}$/, ''), { type: 'edited', seq: 5 }],
    ['without a line', (lines) => lines.toSpliced(4, 1), { type: 'removed', seq: 5 }],
    ['with swapped lines', (lines) => lines.with(3, lines[4]).with(4, lines[3]), { type: 'reordered', seq: 4 }],
    ['cut short', (lines) => lines.slice(0, 6), { type: 'checkpoint', seq: 7 }],
    ['cut short before its head', (lines) => lines.toSpliced(6, 3), { type: 'removed', seq: 7 }],
  ])('%s', async (_, change, problem) => {
    const log = nineRecords();
    const lines = [];
    for await (const page of log.pages()) lines.push(...exportLines(page));
    expect(await verifyTranscript(pagesOfExport(change(lines)), { auditKey: log.auditKey })).toMatchObject({ problem });
  });
});

test('text below an export is named by its line', async () => {
  const log = nineRecords();
  const lines = [''];
  for await (const page of log.pages()) lines.push(...exportLines(page));
  const { problem } = await verifyTranscript(pagesOfExport([...lines, 'Check it on']), { auditKey: log.auditKey });
  expect(problem.message).toContain(`line ${lines.length + 1} of the file does not belong after record 9`);
});

test('an export can be checked from its description in the manual, with other code than ours', async () => {
  const log = nineRecords();
  const lines = [];
  for await (const page of log.pages()) lines.push(...exportLines(page).map((line) => JSON.parse(line)));
  const sorted = (_, it) =>
    it?.constructor === Object
      ? Object.fromEntries(
          Object.keys(it)
            .sort()
            .map((key) => [key, it[key]]),
        )
      : it;
  const sha256 = (text) => createHash('sha256').update(text).digest();
  const hashOf = (value) => sha256(JSON.stringify(value, sorted)).toString('hex');
  const isSigned = (type, { seq, hash, sig }) =>
    schnorr.verify(
      Buffer.from(sig, 'hex'),
      sha256(`bunkerd/transcript/v1 ${type} ${seq} ${hash}`),
      Buffer.from(log.auditKey, 'hex'),
    );

  const head = lines.pop();
  for (const [index, { hash, content, sig: _, ...record }] of lines.entries()) {
    expect(record).toMatchObject({
      seq: index + 1,
      prev: lines[index - 1]?.hash ?? '0'.repeat(64),
      contentHash: hashOf(content),
    });
    expect(hashOf(record)).toBe(hash);
  }
  expect(lines.filter((line) => line.sig && isSigned('checkpoint', line)).map((line) => line.seq)).toEqual([3, 6, 9]);
  expect([head.type, head.hash, isSigned('head', head)]).toEqual(['head', lines[8].hash, true]);
});

test.each(['', 'short text posts'])(
  'records that were filed when their kind was named %j verify, and are found',
  async (name) => {
    const log = newLog();
    log.notes(3);
    log.transcript.checkpoint();
    expect(log.store.sql("UPDATE transcript_facets SET words = replace(words, 'notes', ?)").run(name).changes).toBe(1);
    expect(await log.verify()).toMatchObject({ ok: true, records: 3 });
    expect(searchRecords(log.store, { search: 'notes', limit: 10 }).records).toHaveLength(3);
  },
);
