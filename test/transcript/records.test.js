import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { eventId } from '../../src/core/nostr/event.ts';
import { csvRow } from '../../src/core/records/csv.ts';
import { recordLines } from '../../src/core/records/text.ts';
import { reviewRequest } from '../../src/core/review/review.ts';
import { approvalDigest } from '../../src/core/v0/request.ts';
import { listRecords, showRecord } from '../../src/daemon/transcript/query.ts';
import { searchRecords } from '../../src/daemon/transcript/search.ts';
import { APP, cipher, FRIEND, httpLogin, ME, NOW, sign } from '../policy/fixtures.js';
import { newLog, outcomeOf } from './fixtures.js';

const reviewed = (request, fields) =>
  outcomeOf(request, { review: reviewRequest(request, { warnings: [], reason: 'no rule', now: NOW }), ...fields });

const everythingIn = ({ store }) => store.db.serialize().toString('latin1');

function searchAll(store, query) {
  const seqs = [];
  for (let from = {}; seqs.length < query.limit;) {
    const { records, next, done } = searchRecords(store, { ...query, ...from, limit: query.limit - seqs.length });
    seqs.push(...records.map(({ seq }) => seq));
    if (done) break;
    from = { ['after' in query ? 'after' : 'before']: next };
  }
  return seqs.sort((a, b) => a - b);
}

describe('what is kept', () => {
  test('of a cipher request: the other party and the review, but not the text or the salt', () => {
    const log = newLog();
    const request = cipher('nip44_encrypt', FRIEND, 'meet at noon');
    log.transcript.request(reviewed(request));
    expect(recordLines(showRecord(log.store, request.id))[0]).toMatch(/^Encrypt a message to npub1/);
    expect(everythingIn(log)).not.toMatch(new RegExp(`meet at noon|${request.salt}`));
  });

  test.each([14, 15])('of a private message of kind %i: no text, tag, digest or event id', (kind) => {
    const log = newLog();
    const request = sign(kind, { content: 'meet at noon', tags: [['subject', 'elopement']] });
    const id = eventId(ME, request.event_template);
    log.transcript.request(reviewed(request, { eventId: id }));
    expect(recordLines(showRecord(log.store, '1'))).toContain('Content not kept, because it is a private message');
    expect(everythingIn(log)).not.toMatch(new RegExp(`meet at noon|elopement|${id}|${approvalDigest(request)}`));
  });

  test('of a request with a secret key: nothing that could hold it', () => {
    const log = newLog();
    const secret = 'f1'.repeat(32);
    for (const request of [
      sign(1, { content: secret }),
      httpLogin(`https://${secret}.example`),
      cipher('nip04_decrypt', secret),
    ]) {
      log.transcript.request(reviewed(request, { holdsSecret: true }));
    }
    expect(listRecords(log.store, { limit: 9 }).map((record) => record.withheld)).toEqual([
      'secret',
      'secret',
      'secret',
    ]);
    expect(everythingIn(log)).not.toContain(secret.slice(0, 16));
  });
});

describe('finding records', () => {
  test('any mix of filters gives what reading every record would, though the clock steps back', async () => {
    const log = newLog();
    // Rare values, so that most matches lie beyond the records that a query simply reads.
    const rarely = (usual, rare) => fc.oneof({ weight: 60, arbitrary: fc.constant(usual) }, fc.constant(rare));
    const samples = await fc.sample(
      fc.tuple(rarely(APP, FRIEND), rarely(1, 7), rarely('allow', 'deny'), rarely(0, -4000)),
      {
        seed: 46,
        numRuns: 6000,
      },
    );
    log.store.commit(() => {
      for (const [index, [pubkey, kind, decision, step]] of samples.entries()) {
        log.clock = NOW + index + (index < 4500 ? 0 : step);
        if (index % 100 === 0) log.transcript.change('rule.add', { client: { pubkey, name: 'app' } });
        log.transcript.request(outcomeOf(sign(kind), { client: { pubkey, name: 'app' }, decision }));
      }
    });
    const records = log.store.sql('SELECT body FROM transcript').pluck().all().map(JSON.parse);
    const [time, seq] = [fc.nat(6100).map((ms) => NOW + ms), fc.nat(6100)];
    const query = fc.record(
      {
        limit: fc.constantFrom(1, 50),
        client: fc.constantFrom(APP, FRIEND),
        kind: fc.constantFrom(1, 7),
        decision: fc.constantFrom('allow', 'deny'),
        changes: fc.boolean(),
        since: time,
        until: time,
        after: seq,
        before: seq,
      },
      { requiredKeys: ['limit'] },
    );
    await fc.assert(
      fc.property(query, (query) => {
        const matches = records.filter(
          (it) =>
            ['client', 'kind', 'decision'].every((name) => !(name in query) || query[name] === it[name]) &&
            (query.changes || it.type === 'request') &&
            !(it.at < query.since || it.at >= query.until || it.seq <= query.after || it.seq >= query.before),
        );
        const expected = 'after' in query ? matches.slice(0, query.limit) : matches.slice(-query.limit);
        expect(listRecords(log.store, query).map((it) => it.seq)).toEqual(expected.map((it) => it.seq));
      }),
      { seed: 46, numRuns: 400 },
    );
  });

  test('a search finds names, reasons, contents, tags and ids, however old or long the record', () => {
    const log = newLog();
    log.transcript.request(outcomeOf(sign(7), { client: { pubkey: FRIEND, name: 'Ämethyst' }, reason: 'timed out' }));
    const content = `${'long '.repeat(200_000)}Привет, 100% "world"`;
    log.transcript.request(outcomeOf(sign(1, { content, tags: [['t', 'marmots']] }), { eventId: 'e'.repeat(64) }));
    log.notes(2500);
    const found = (search) => searchAll(log.store, { search, limit: 5 });
    for (const search of ['äMETH', 'reactions timed', 'bbbbbbbb', 'ämethyst 7']) expect(found(search)).toEqual([1]);
    for (const search of ['привет', '100%', '"world" app', 'eeeeeeee', 'marmots']) expect(found(search)).toEqual([2]);
    for (const search of ['ämethyst привет', "' OR 1 --", 'contentHash']) expect(found(search)).toEqual([]);
  });

  test('the stretches of a search join up, with no match lost or repeated', async () => {
    const log = newLog();
    const seqs = Array.from({ length: 1500 }, (_, index) => index + 1);
    const has = { every: () => true, edges: (seq) => seq % 500 < 2, rare: (seq) => seq === 1 };
    const contentOf = (seq) => Object.keys(has).filter((word) => has[word](seq));
    log.store.commit(() => {
      for (const seq of seqs) log.transcript.request(outcomeOf(sign(1, { content: contentOf(seq).join(' ') })));
    });
    const query = fc.record(
      { search: fc.constantFrom(...Object.keys(has)), limit: fc.constantFrom(1, 3, 500, 1000), after: fc.nat(1501) },
      { requiredKeys: ['search', 'limit'] },
    );
    await fc.assert(
      fc.property(query, (query) => {
        const matches = seqs.filter((seq) => has[query.search](seq) && !(seq <= query.after));
        const expected = 'after' in query ? matches.slice(0, query.limit) : matches.slice(-query.limit);
        expect(searchAll(log.store, query)).toEqual(expected);
      }),
      { seed: 46, numRuns: 60 },
    );
  });

  test('a damaged record is listed as such and not shown as genuine', () => {
    const log = newLog();
    log.notes(3);
    log.store.db.exec(`UPDATE transcript SET body = '{' WHERE seq = 2; UPDATE transcript_contents SET content = '{}'`);
    expect(listRecords(log.store, { limit: 9 }).map((it) => it.action ?? it.seq)).toEqual([1, 'log.damaged', 3]);
    expect(() => showRecord(log.store, '3')).toThrow(/Record 3 was edited/);
  });
});

test.each([
  ['=HYPERLINK("x")', `"'=HYPERLINK(""x"")"`],
  ['+1', `"'+1"`],
  [' -1', `"' -1"`],
  ['@SUM(A1)', `"'@SUM(A1)"`],
  ['＝1', `"'＝1"`],
  ['a;=1', `"a;'=1"`],
  ['\t=1', '"\\t=1"'],
  ['a\r\n=1', '"a\\r\\n=1"'],
  ['a",=1', '"a"",=1"'],
])('the name %j is only text in CSV', (clientName, cell) => {
  expect(csvRow({ type: 'change', seq: 1, at: NOW, clientName })).toContain(
    `1,"2026-03-01T12:00:00.000Z","change",,,${cell},`,
  );
});
