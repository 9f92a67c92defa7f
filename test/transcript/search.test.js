import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { showRecord } from '../../src/daemon/transcript/query.ts';
import { searchRecords } from '../../src/daemon/transcript/search.ts';
import { indexNextBlock } from '../../src/daemon/transcript/word-index.ts';
import { FRIEND, NOW, sign } from '../policy/fixtures.js';
import { until } from '../support/home.js';
import { newLog, outcomeOf } from './fixtures.js';

function searchAll({ store }, search, query = {}) {
  const seqs = [];
  for (let from = {}, done = false; !done;) {
    const stretch = searchRecords(store, { limit: 1000, ...query, ...from, search });
    seqs.push(...stretch.records.map(({ seq }) => seq));
    from = { ['after' in query ? 'after' : 'before']: stretch.next };
    done = stretch.done;
  }
  return seqs.sort((a, b) => a - b);
}

function indexAll({ store }) {
  for (let step = { next: 0, indexed: true }; step.indexed;) step = indexNextBlock(store, step.next);
}

/** `special` gives the notes of some records, by their numbers. */
function logWith(count, special) {
  const log = newLog();
  log.store.commit(() => {
    for (let seq = 1; seq <= count; seq++) {
      log.clock = NOW + seq;
      const { content = 'hello', kind = 1, ...fields } = special[seq] ?? {};
      log.transcript.request(outcomeOf(sign(kind, { content }), fields));
    }
  });
  log.transcript.checkpoint();
  return log;
}

describe.each([
  ['without the index', () => {}],
  ['with the index', indexAll],
])('%s', (_, prepare) => {
  test('accents, quotes and dashes match their plain forms, both ways', () => {
    const log = logWith(300, {
      1: { content: 'Café: don’t say “naïve” — Straße, ΟΔΟΣ' },
      2: { content: 'cafe: don\'t say "naive" - strasse, οδοσ' },
      3: { content: 'cafe\u0301', client: { pubkey: FRIEND, name: 'Ämethyst' } },
    });
    prepare(log);
    for (const word of ['cafe', 'CAFÉ', 'cafe\u0301']) expect(searchAll(log, word)).toEqual([1, 2, 3]);
    for (const words of ["don't", 'don’t', '"naive"', '“naïve”', 'say —', 'strasse', 'straße', 'Οδός']) {
      expect(searchAll(log, words), words).toEqual([1, 2]);
    }
    expect(searchAll(log, 'amethyst')).toEqual([3]);
  });

  test('matches at the edges of blocks are found, in both directions and under filters', async () => {
    const marked = [1, 255, 256, 1023, 1280, 1300];
    const fields = { content: 'some marmots', kind: 30023, eventId: '0123456789abcdef'.repeat(4) };
    const log = logWith(1300, Object.fromEntries(marked.map((seq) => [seq, fields])));
    prepare(log);
    const words = fc.constantFrom('armo', 'marmots some app', '30023', '0123456789', fields.eventId, 'articles');
    const seq = fc.oneof(fc.nat(1301), fc.constantFrom(...marked));
    const query = fc.record(
      { after: seq, before: seq, since: seq.map((it) => NOW + it), limit: fc.constantFrom(1, 50) },
      { requiredKeys: [] },
    );
    await fc.assert(
      fc.property(words, query, (search, query) => {
        const expected = marked.filter((it) => !(it <= query.after || it >= query.before || NOW + it < query.since));
        expect(searchAll(log, search, query)).toEqual(expected);
      }),
      { seed: 46, numRuns: 25 },
    );
  });
});

describe('the index', () => {
  const stored = (log) => log.store.sql('SELECT block FROM transcript_words').pluck().all();

  test('is filled by itself, and lets a search pass over many records at once', async () => {
    const log = logWith(1100, { 3: { content: 'marmots' } });
    await until(() => stored(log).length === 4);
    expect(searchRecords(log.store, { search: 'marmots', limit: 9 })).toMatchObject({ records: [], next: 256 });
    expect(await log.verify()).toMatchObject({ ok: true });
  });

  test('keeps no word of what is pruned, and is made again from the rest', async () => {
    const log = logWith(600, { 3: { content: 'Marmots' }, 300: { content: 'Marmots' }, 400: { content: 'beavers' } });
    indexAll(log);
    expect(log.store.db.serialize().includes('marmots')).toBe(true);
    await log.transcript.prune(NOW + 350);
    expect(
      log.store.db
        .serialize()
        .toString('latin1')
        .match(/marmots/i),
    ).toBeNull();
    await until(() => stored(log).length === 2);
    expect([searchAll(log, 'marmots'), searchAll(log, 'beavers')]).toEqual([[], [400]]);
    expect(await log.verify()).toMatchObject({ ok: true });
  });

  test('leaves very large records to be read', async () => {
    const log = logWith(300, { 3: { content: `${'long '.repeat(500_000)}marmots` } });
    indexAll(log);
    expect(log.store.sql('SELECT words FROM transcript_words').all()).toEqual([{ words: null }]);
    expect(searchAll(log, 'marmots')).toEqual([3]);
  });

  test.each(['words', 'ids'])('cannot hide a record by its %s and still verify', async (column) => {
    const log = logWith(600, {});
    indexAll(log);
    log.store.db.exec(`UPDATE transcript_words SET ${column} = x'' WHERE block = 1`);
    expect((await log.verify()).problem).toEqual({
      type: 'edited',
      seq: 256,
      message: 'the search index was edited: it does not match records 256 to 511',
    });
  });

  test('is not blamed for an edit of a record', async () => {
    const log = logWith(300, { 7: { content: 'marmots' } });
    indexAll(log);
    log.store.db.exec('DROP TRIGGER forget_words; DELETE FROM transcript_contents WHERE seq = 7');
    expect((await log.verify()).problem).toMatchObject({ seq: 7 });
  });

  test('is not believed where it is of another edition, or ahead of the records', async () => {
    const log = logWith(300, { 3: { content: 'marmots' }, 290: { content: 'marmots' } });
    indexAll(log);
    log.store.db.exec(`INSERT INTO transcript_words SELECT 1, edition, x'', x'' FROM transcript_words;
      UPDATE transcript_words SET edition = 'other', words = x'' WHERE block = 0`);
    expect(searchAll(log, 'marmots')).toEqual([3, 290]);
    expect(indexNextBlock(log.store, 0)).toEqual({ next: 1, indexed: true });
  });

  // If this must change, raise REVISION in searchable.ts: indexes that are already stored would no longer verify.
  test('draws the same words from a record as before', () => {
    const ids = { id: '01ARZ3NDEKTSV4RRFFQ69G5FAV', digest: 'd'.repeat(64), eventId: 'e'.repeat(64) };
    const review = { summary: 'Post it', details: ['detail'], warnings: [], reason: 'asked' };
    const record = { ...ids, review, content: 'Ｃafé\u00a0«Øl» don’t—ﬁn 😀' };
    const log = logWith(255, Object.fromEntries(Array.from({ length: 256 }, (_, seq) => [seq, record])));
    indexAll(log);
    expect(log.store.sql('SELECT CAST(ids AS TEXT), CAST(words AS TEXT) FROM transcript_words').raw().get()).toEqual([
      'cccccccc 01arz3nd eeeeeeee dddddddd',
      'app main sign_event notes allow rule allows this request 1 post it cafe "ol" don\'t-fin 😀',
    ]);
  });
});

test("a record is shown by a unique start of its request's id, in either case", () => {
  const log = logWith(2, { 1: { id: '01ARZ3NDEKTSV4RRFFQ69G5FAV' }, 2: { id: '01ARZ3NDEKXXXXXXXXXXXXXXXX' } });
  const seqOf = (id) => showRecord(log.store, id).record.seq;
  expect(['01arz3ndekt', '01ARZ3NDEKX', '“01arz3ndekx”'].map(seqOf)).toEqual([1, 2, 2]);
  expect(() => seqOf('01arz3ndek')).toThrow('Give more of it');
});
