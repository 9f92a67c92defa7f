import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { beforeAll, describe, expect, test } from 'vitest';
import { isSignedBy, note, nowSeconds, WireApp } from '../support/app.js';
import { Home, newHome, PASSPHRASE, runningHome } from '../support/home.js';

const NO_PASSPHRASE = { env: { BUNKERD_PASSPHRASE_FILE: undefined } };
const signRequest = (id, template) => ({ id, method: 'sign_event', params: [JSON.stringify(template)] });

let old, app, backup, invite, waiting;
/** Requests that the old machine decided after the backup was taken. */
let later;

beforeAll(async () => {
  old = await runningHome({ config: '# my own comment\n' });
  app = await WireApp.paired(old, { allow: 'sign_event:1' });
  await app.sign(note('recorded before the backup'));
  invite = (await old.call('invite', {})).uri;
  waiting = app.send('sign_event', [JSON.stringify(note('waits', { kind: 7 }))]);
  await old.pending(1);

  backup = join(old.scratch, 'bunker.backup');
  let busy = true;
  const load = (async () => {
    for (let count = 0; busy; count++) await app.sign(note(`load ${count} ${'x'.repeat(2000)}`));
  })();
  await old.ok('backup', backup, NO_PASSPHRASE);
  busy = false;
  await load;

  later = [
    app.seal(signRequest('later', note('after the backup'))),
    app.seal(signRequest('ahead', note('from a fast clock')), { createdAt: nowSeconds() + 300 }),
  ];
  for (const event of later) app.publish(event);
  await Promise.all([app.answerTo('later'), app.answerTo('ahead')]);
  await old.stop();
});

test('a backup taken under load, with no passphrase, is private and shows nothing', () => {
  const bytes = readFileSync(backup);
  expect(statSync(backup).mode & 0o777).toBe(0o600);
  for (const text of ['SQLite', 'recorded before', 'my own comment', old.pubkey, app.pubkey, PASSPHRASE]) {
    expect(bytes.includes(text)).toBe(false);
  }
  expect(readdirSync(old.dir).filter((name) => name.startsWith('backup'))).toEqual([]);
});

test('a damaged vault or database fails the backup, and leaves the last one in place', async () => {
  const home = await runningHome();
  const file = join(home.scratch, 'nightly.backup');
  await home.ok('backup', file);
  const good = readFileSync(file);
  async function expectRefusal(cause) {
    expect(await home.run('backup', file, '--force')).toMatchObject({ code: 1, stderr: expect.stringMatching(cause) });
    expect(readFileSync(file).equals(good)).toBe(true);
    expect(readdirSync(home.dir).filter((name) => name.startsWith('backup'))).toEqual([]);
  }

  const vault = join(home.dir, 'vault.json');
  const text = readFileSync(vault, 'utf8');
  writeFileSync(vault, text.slice(0, 40));
  await expectRefusal(/vault.json is damaged/);
  writeFileSync(vault, readFileSync(join(old.dir, 'vault.json')));
  await expectRefusal(/has changed since it was opened/);
  writeFileSync(vault, text.replace('ncryptsec1', 'ncryptsec1q'));
  await expectRefusal(/has changed since it was opened/);
  writeFileSync(vault, text);

  await home.stop();
  const path = join(home.dir, 'bunkerd.db');
  const db = new Database(path);
  const page = db.prepare("SELECT rootpage FROM sqlite_schema WHERE name = 'outbox'").pluck().get();
  const size = db.pragma('page_size', { simple: true });
  db.close();
  writeFileSync(path, readFileSync(path).fill(0xff, (page - 1) * size, page * size));
  await expectRefusal(/No backup was made.*bunkerd.db is damaged/);
});

describe('on a new machine', () => {
  let home;
  beforeAll(async () => {
    home = new Home();
    expect(await home.json('restore', backup)).toMatchObject({
      keys: 1,
      clients: 1,
      droppedRequests: 1,
      closedInvites: 1,
      replaced: null,
    });
    await home.start();
    await app.listen();
    app.received = [];
  });

  test('the paired app carries on under its rules, and the transcript verifies', async () => {
    expect(isSignedBy(await app.sign(note()), old.pubkey)).toBe(true);
    expect(readFileSync(home.paths.config, 'utf8')).toBe(readFileSync(old.paths.config, 'utf8'));
    const before = await old.jsonLines('log', '--all');
    expect((await home.jsonLines('log', '--all')).slice(0, 2)).toEqual(before.slice(0, 2));
    expect((await home.run('log', 'verify')).code).toBe(0);
  });

  test('what the old machine may have decided is not decided again', async () => {
    for (const event of later) app.publish(event);
    for (const id of ['later', 'ahead']) expect((await app.answerTo(id)).error).toMatch(/restored from a backup/);
    expect(await home.call('pending.list')).toEqual([]);
    expect(app.received.filter(({ message }) => message.id === waiting)).toEqual([]);
  });

  test('an invite that may have been used pairs nobody', async () => {
    const stranger = await WireApp.forInvite(invite);
    await expect(stranger.result('connect', [stranger.signer, stranger.secret])).rejects.toThrow(/expired/);
  });

  test('a running daemon is never restored over', async () => {
    const { code, stderr } = await home.run('restore', backup, '--force');
    expect([code, stderr]).toEqual([1, expect.stringContaining('Stop it')]);
  });
});

test('restore replaces a bunker only when told to, and keeps it aside, whole', async () => {
  const home = await newHome();
  writeFileSync(home.paths.passphrase, 'that of another vault\n');
  const refusal = await home.run('restore', backup);
  expect([refusal.code, refusal.stderr]).toEqual([1, expect.stringContaining('--force')]);
  expect(await home.json('key', 'list')).toMatchObject([{ pubkey: home.pubkey }]);

  const { replaced } = await home.json('restore', backup, '--force');
  expect(await home.json('key', 'list')).toMatchObject([{ pubkey: old.pubkey }]);
  expect(existsSync(home.paths.passphrase)).toBe(false);
  expect(await home.ok('key', 'list', '--json', { env: { BUNKERD_HOME: replaced } })).toContain(home.pubkey);
});

test('a config and a passphrase file that were put there first are used and kept', async () => {
  const home = new Home();
  await home.configure('# written for this machine');
  writeFileSync(home.paths.passphrase, `${PASSPHRASE}\n`);
  await home.ok('restore', backup, NO_PASSPHRASE);
  expect(readFileSync(home.paths.config, 'utf8')).toContain('written for this machine');
  expect(readFileSync(`${home.paths.config}.from-backup`, 'utf8')).toContain('my own comment');
  await home.ok('restore', backup, '--force', NO_PASSPHRASE);
  expect(readFileSync(home.paths.passphrase, 'utf8')).toBe(`${PASSPHRASE}\n`);
});

describe('a backup that cannot be used changes nothing, even with --force', () => {
  const flip = (bytes, at) => Buffer.from(bytes).fill(bytes.at(at) ^ 1, bytes.length + at, bytes.length + at + 1);
  let home;
  beforeAll(async () => {
    home = await newHome();
  });

  async function refusal(file, env) {
    const files = () => readdirSync(home.dir).map((name) => [name, readFileSync(join(home.dir, name), 'hex')]);
    const before = files();
    const { code, stderr } = await home.run('restore', file, '--force', { env });
    expect(code).toBe(1);
    expect(files()).toEqual(before);
    return stderr;
  }

  test.each([
    ['cut short', (bytes) => bytes.subarray(0, -100), 'damaged or incomplete'],
    ['cut in its header', (bytes) => bytes.subarray(0, 100), 'damaged or incomplete'],
    ['with a changed body', (bytes) => flip(bytes, -200), 'damaged or incomplete'],
    ['with a changed tag', (bytes) => flip(bytes, -1), 'damaged or incomplete'],
    ['of a newer format', (bytes) => Buffer.from(bytes).fill('2', 15, 16), 'newer bunkerd'],
    ['empty', () => '', 'not a bunkerd backup'],
  ])('%s', async (_, spoil, cause) => {
    expect(await refusal(home.file('spoilt', spoil(readFileSync(backup))))).toContain(cause);
  });

  test('under another passphrase', async () => {
    expect(await refusal(backup, { BUNKERD_PASSPHRASE_FILE: home.file('wrong', 'wrong') })).toContain(
      'Wrong passphrase',
    );
  });
});

test('backup works with the daemon stopped, and replaces a file only when told to', async () => {
  const file = old.file('precious', 'precious');
  mkdirSync(join(old.scratch, 'folder'));
  for (const [args, cause] of [
    [[file], 'already exists'],
    [[old.paths.vault, '--force'], 'part of the bunker'],
    [[join(old.scratch, 'folder'), '--force'], 'is not a file'],
    [[join(old.scratch, 'missing/file')], 'its folder does not exist'],
    [[file, '--force', NO_PASSPHRASE], 'needs the passphrase'],
  ]) {
    expect(await old.run('backup', ...args)).toMatchObject({ code: 1, stderr: expect.stringContaining(cause) });
  }
  expect(readFileSync(file, 'utf8')).toBe('precious');
  expect(readdirSync(old.scratch).filter((name) => name.endsWith('.partial'))).toEqual([]);

  // Enough for many pieces, and it does not compress.
  const db = new Database(old.paths.database);
  db.exec('CREATE TABLE ballast AS SELECT randomblob(3000000) AS bytes');
  const ballast = db.prepare('SELECT bytes FROM ballast').pluck().get();
  db.close();
  await old.ok('backup', file, '--force');
  const home = new Home();
  await home.ok('restore', file);
  const restored = new Database(home.paths.database);
  expect(restored.prepare('SELECT bytes FROM ballast').pluck().get().equals(ballast)).toBe(true);
  restored.close();
});
