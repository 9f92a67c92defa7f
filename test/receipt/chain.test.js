// What a receipt's record is checked against.
import { expect, test } from 'vitest';
import { verify } from '../../dist/index.js';
import { sha256Hex } from '../../src/core/nostr/event.ts';
import { checkedClaims, findRecord } from '../../src/daemon/transcript/receipt-evidence.ts';
import { indexNextBlock } from '../../src/daemon/transcript/word-index.ts';
import { newHome } from '../support/home.js';
import { newLog } from '../transcript/fixtures.js';

const { signal } = new AbortController();
const check = (log, seq) => checkedClaims(log.store, log.auditKey, seq, signal);

/** Records 1 to 5 and 6 to 10, each under a checkpoint. */
function signedLog() {
  const log = newLog();
  for (const _ of [1, 2]) {
    log.notes(5);
    log.transcript.checkpoint();
  }
  return log;
}

/** Turns an approval into a denial, and mends the hashes up to `through`. */
function forge({ store: { db } }, seq, through) {
  let prev;
  for (const row of db
    .prepare('SELECT * FROM transcript WHERE seq >= ? AND seq <= ?')
    .all(seq, Math.max(seq, through))) {
    const body = JSON.stringify({ ...JSON.parse(row.body), ...(prev ? { prev } : { decision: 'deny' }) });
    prev = row.seq <= through ? sha256Hex(body) : row.hash;
    db.prepare('UPDATE transcript SET body = ?, hash = ? WHERE seq = ?').run(body, prev, row.seq);
  }
}

const sql = (text) => (log) => log.store.db.exec(text);

test.each([
  ['the chain breaks at record 3', (log) => forge(log, 3, 0)],
  ['the chain breaks at record 4', (log) => forge(log, 3, 3)],
  ['the chain breaks at record 5', sql('DELETE FROM transcript WHERE seq = 5')],
  ['the checkpoint at record 5 does not match', (log) => forge(log, 3, 10)],
  ['no checkpoint covers it', sql('DELETE FROM transcript_checkpoints')],
  ['its content was edited', sql("UPDATE transcript_contents SET content = replace(content, 'note', 'vote')")],
])('a record is refused when %s', async (message, tamper) => {
  const log = signedLog();
  expect(await check(log, 3)).toMatchObject({ claims: { seq: 3, content: 'note 2' }, doubt: undefined });
  tamper(log);
  await expect(check(log, 3)).rejects.toThrow(message);
});

test('a rewrite that the next start signs over is in doubt, however it is filed, and so is what comes after', async () => {
  const log = signedLog();
  forge(log, 8, 10);
  sql('DELETE FROM transcript_checkpoints WHERE seq = 10')(log);
  log.start();
  log.notes(1);
  log.transcript.checkpoint();
  const doubts = async (...seqs) => Promise.all(seqs.map(async (seq) => (await check(log, seq)).doubt));
  expect(await doubts(3, 8, 12)).toEqual([undefined, 'mismatch', 'mismatch']);
  sql('UPDATE transcript SET facet = 1')(log);
  expect(await doubts(8)).toEqual(['mismatch']);
});

test('an unsigned record gets one only on demand, and no presentation can hide the doubt', async () => {
  const home = await newHome();
  await home.ok('key', 'rename', 'main', 'other', { env: { BUNKERD_PASSPHRASE_FILE: undefined } });
  const id = `${(await home.jsonLines('log', '--changes')).at(-1).seq}`;
  expect(await home.run('receipt', 'issue', id)).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining('--anyway'),
  });
  const input = await home.ok('receipt', 'issue', id, '--anyway', '--disclose', 'action');
  const key = await home.json('receipt', 'key');
  expect((await verify(input, key)).claims).toMatchObject({ action: 'key.rename', doubt: 'unsigned' });
  expect(await home.ok('receipt', 'verify', '-', '--audit-key', key.auditKey, { input })).toMatch(/WARNING.*forged/);
});

test('a long search and a long way to a checkpoint both give way to other work', async () => {
  const log = newLog();
  const eventId = sha256Hex('wanted');
  log.notes(1, { eventId });
  log.notes(1500);
  log.transcript.checkpoint();
  const turnsIn = async (work) => {
    let turns = 0;
    let next = setImmediate(function count() {
      turns++;
      next = setImmediate(count);
    });
    const result = await work();
    clearImmediate(next);
    return [result, turns >= 3];
  };
  expect(await turnsIn(() => findRecord(log.store, eventId, signal))).toEqual([1, true]);
  expect(await turnsIn(async () => (await check(log, 1)).claims.eventId)).toEqual([eventId, true]);
  while (indexNextBlock(log.store, 0).indexed);
  expect(await findRecord(log.store, eventId, signal)).toBe(1);
});
