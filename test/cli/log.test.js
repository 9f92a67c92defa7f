import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import Database from 'better-sqlite3';
import { beforeAll, expect, test } from 'vitest';
import { note, WireApp } from '../support/app.js';
import { Home, runningHome, until } from '../support/home.js';

const NO_PASSPHRASE = { env: { BUNKERD_PASSPHRASE_FILE: undefined } };

let home;
let app;
beforeAll(async () => {
  home = await runningHome();
  app = await WireApp.paired(home, { allow: 'sign_event:1,14,nip44_encrypt', name: '=1+1' });
  await Promise.all(Array.from({ length: 300 }, (_, n) => app.sign(note(`note ${n} é`))));
});

test('log prints the newest requests, a line each, and filters them', async () => {
  const other = await WireApp.forInvite((await home.call('invite', { allow: 'sign_event:7' })).uri);
  await other.result('connect', [other.signer, other.secret, '', JSON.stringify({ name: 'a\x1b[2J' })]);
  const since = new Date().toISOString();
  const { id } = await other.sign(note('+', { kind: 7 }));
  await expect(other.result('teleport')).rejects.toThrow();

  const [newest, all, many, byKind, denied, recent, text] = await Promise.all([
    home.jsonLines('log'),
    home.jsonLines('log', '--all', '--key', 'main'),
    home.jsonLines('log', '-n', '270'),
    home.jsonLines('log', '--kind', '7', '--client', other.pubkey.slice(0, 8)),
    home.jsonLines('log', '--decision', 'deny'),
    home.jsonLines('log', '--since', since),
    home.ok('log', '-n', '2'),
  ]);
  expect(all.filter(({ kind }) => kind === 1)).toHaveLength(300);
  expect([newest, many]).toEqual([all.slice(-50), all.slice(-270)]);
  expect(byKind).toMatchObject([{ client: other.pubkey, method: 'sign_event', decision: 'allow', eventId: id }]);
  expect([all[1].clientNamedBy, byKind[0].clientNamedBy]).toEqual(['owner', 'app']);
  expect(denied).toMatchObject([{ eventId: null, digest: null, kind: null }]);
  expect(recent.slice(-2)).toEqual([...byKind, ...denied]);
  expect(recent.length).toBeLessThan(4);
  expect(text).toMatch(
    /SEQ.*\n.* allow .*sign_event:7 \(reactions\): rule \d+ allows.*\n.* deny .*“a\\x1b\[2J” +teleport/,
  );
});

test("log's columns have room for the longest name that it shows", async () => {
  const other = await WireApp.forInvite((await home.call('invite', {})).uri);
  await other.result('connect', [other.signer, other.secret, '', JSON.stringify({ name: 'A name that is cut short' })]);
  const [heading, line] = (await home.ok('log', '-n', '1')).split('\n');
  expect(line.slice(heading.indexOf('WHAT') - 4)).toMatch(/^…” {2}connect/);
});

test('log --search reaches old records, as a listing, whole and as CSV', async () => {
  const home = await runningHome();
  const app = await WireApp.paired(home, { allow: 'sign_event:1' });
  const old = await app.sign(note('a note on marmots'));
  await Promise.all(Array.from({ length: 600 }, () => app.result('ping')));
  const recent = await app.sign(note('Marmots again'));
  const ids = async (...args) => (await home.jsonLines('log', '--search', ...args)).map(({ eventId }) => eventId);

  expect(await Promise.all([ids('marmots'), ids('marmots', '--all'), ids('marmots', '-n', '300')])).toEqual(
    Array(3).fill([old.id, recent.id]),
  );
  expect(await Promise.all([ids('marmots', '-n', '1'), ids(old.id), ids('beavers')])).toEqual([
    [recent.id],
    [old.id],
    [],
  ]);
  const csv = await home.ok('log', 'export', '--format', 'csv', '--search', 'marmots');
  expect(csv.trim().split('\n')).toEqual([/^seq,/, old.id, recent.id].map((it) => expect.stringMatching(it)));
});

test('a mistyped `log verify` does not pass for one that succeeded', async () => {
  expect(await home.run('log', 'verfy')).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining('verify'),
  });
});

test.each([
  ['log', 'verify'],
  ['invite', 'list'],
])('a flag between `%s` and `%s` is not silently dropped', async (parent, child) => {
  const fix = expect.stringContaining(`Put --json after \`${parent} ${child}\``);
  expect(await home.run(parent, '--json', child)).toMatchObject({ code: 2, stdout: '', stderr: fix });
});

test('log show gives the review that the owner saw', async () => {
  const signing = app.sign(note('may I?', { kind: 30023, created_at: 1 }));
  const [{ id, digest }] = await home.pending(1);
  const { review } = await home.call('pending.show', { id });
  await home.call('pending.decide', { items: [{ id, digest }], effect: 'allow' });
  const event = await signing;
  expect((await home.json('log', 'show', id)).content.review).toEqual(review);
  const shown = await home.ok('log', 'show', id.toLowerCase());
  for (const part of [review.summary, ...review.warnings, '│ may I?', digest, event.id]) expect(shown).toContain(part);
});

test('pairings, refusals, keys and locks are recorded, and strangers soon are not', async () => {
  const { uri } = await home.call('invite', { key: 'main' });
  const stranger = await WireApp.forInvite(uri);
  await expect(stranger.result('connect', [stranger.signer, 'wrong'])).rejects.toThrow();
  for (let n = 0; n < 150; n++) stranger.send('connect', [stranger.signer, `wrong ${n}`]);
  await home.call('lock');
  await home.ok('unlock');
  await app.sign(note('served after the flood'));

  const actions = (await home.jsonLines('log', '--all', '--changes')).map(({ action }) => action);
  expect(actions).toEqual(expect.arrayContaining(['key.add', 'client.pair', 'lock', 'unlock']));
  const refusals = await home.jsonLines('log', '--all', '--client', stranger.pubkey.slice(0, 10));
  expect(refusals[0]).toMatchObject({ method: 'connect', decision: 'deny' });
  expect(refusals.length).toBeLessThan(100);
});

test('no plaintext of a message reaches the database', async () => {
  await app.result('nip44_encrypt', [app.pubkey, 'meet at noon']);
  const { id } = await app.sign(note('meet at dusk', { kind: 14 }));
  const stored = ['', '-wal'].map((suffix) => readFileSync(home.paths.database + suffix, 'latin1')).join('');
  expect(['meet at', id, 'served after the flood'].map((text) => stored.includes(text))).toEqual([false, false, true]);
});

test('log --follow prints new records, through a restart', async () => {
  const following = home.spawn(['log', '--follow', '--json', '-n', '1']);
  await until(() => following.stdout);
  const first = await app.sign(note('before'));
  await home.restart();
  await app.listen();
  const second = await app.sign(note('after'));
  await until(() => following.stdout.includes(second.id));
  await following.stop();
  expect(
    following.stdout
      .trim()
      .split('\n')
      .slice(1)
      .map((line) => JSON.parse(line).eventId),
  ).toEqual([first.id, second.id]);
});

test.each([['log --all --json'], ['log export'], ['log --follow --all --json']])(
  '%s ends quietly when its reader does',
  async (command) => {
    const listing = home.spawn(command.split(' '));
    listing.child.stdout.destroy();
    expect([await listing.exited, listing.stderr]).toEqual([0, '']);
  },
);

test('an export reaches a slow reader whole, and verifies elsewhere with only the audit key', async () => {
  const { auditKey, head } = await home.json('log', 'verify');
  const exporting = home.spawn(['log', 'export']);
  await once(exporting.child.stdout, 'data');
  exporting.child.stdout.pause();
  await app.sign(note('while the reader waits'));
  exporting.child.stdout.resume();
  expect(await exporting.exited).toBe(0);

  const elsewhere = new Home();
  const verify = (text, ...args) => elsewhere.run('log', 'verify', elsewhere.file('log.jsonl', text), ...args);
  const fromPowerShell = Buffer.from(`\ufeff${exporting.stdout.replaceAll('\n', '\r\n')}`, 'utf16le');
  expect(await verify(fromPowerShell, '--audit-key', auditKey, '--head', head)).toMatchObject({ code: 0 });
  expect(await verify(exporting.stdout.replace('note 7 ', 'note 8 '), '--audit-key', auditKey)).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/record \d+ was edited/),
  });
  expect(await verify(exporting.stdout)).toMatchObject({ code: 2, stderr: expect.stringContaining('--audit-key') });
});

test('CSV has a row a request, and no formula', async () => {
  const [header, ...rows] = (await home.ok('log', 'export', '--format', 'csv', '--kind', '14')).split('\r\n');
  expect(header).toMatch(/^\ufeffseq,time,/);
  expect(rows).toEqual([expect.stringContaining(`,"'=1+1",`), '']);
});

test('pruning removes contents from the disk, and the chain still verifies', async () => {
  expect((await home.json('log', 'prune', '--before', '1ms')).pruned).toBeGreaterThan(300);
  const stored = ['', '-wal'].map((suffix) => readFileSync(home.paths.database + suffix, 'latin1')).join('');
  expect(stored.includes('note 7 ')).toBe(false);
  const [{ id }] = (await home.call('log.search', { kind: 1, limit: 1 })).records;
  expect(await home.ok('log', 'show', id)).toContain('Content pruned');
  expect(await home.json('log', 'verify')).toMatchObject({ ok: true, unsigned: [] });
});

test('log verify needs no passphrase, passes after a crash, and names a record that was edited', async () => {
  const { id } = await app.sign(note('last words'));
  await home.stop('SIGKILL');
  expect(await home.ok('log', 'verify', NO_PASSPHRASE)).toMatch(/intact.*\nHead +\d+:[0-9a-f]{64}\n/);

  const db = new Database(home.paths.database);
  const seq = db
    .prepare(`UPDATE transcript SET body = replace(body, :id, '') WHERE instr(body, :id) RETURNING seq`)
    .pluck()
    .get({ id });
  db.close();
  expect(await home.run('log', 'verify', NO_PASSPHRASE)).toMatchObject({
    code: 1,
    stdout: expect.stringContaining(`record ${seq} was edited`),
  });
});
