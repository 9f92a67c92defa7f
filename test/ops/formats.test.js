import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { parseBunkerInput } from 'nostr-tools/nip46';
import { getEventHash } from 'nostr-tools/pure';
import { describe, expect, test } from 'vitest';
import { formatVersion, migrate } from '../../dist/daemon/store/migrate.js';
import { people } from '../policy/fixtures.js';
import { isSignedBy, note, WireApp } from '../support/app.js';
import { Home } from '../support/home.js';
import { FOLDER, oldHome, stored, unpack } from '../support/old-home.js';

const FORMATS = readdirSync(FOLDER).map(Number).filter(Boolean);
/** The public key of the secret key 3. */
const PUBKEY = 'f9308a019258c31049344f85f89d5229b531c845836f99b08601f113bce036f9';

async function expectItWorks(home, format) {
  await home.start(['--listen', '127.0.0.1:0']);
  const { key, bunker } = JSON.parse(readFileSync(stored(format, 'app.json'), 'utf8'));
  const app = Object.assign(new WireApp(Uint8Array.from(key)), { signer: bunker.pubkey });
  await app.listen((await home.call('status')).relays.map(({ url }) => url));
  expect(isSignedBy(await app.sign(note()), PUBKEY)).toBe(true);
  await expect(app.sign(note('+', { kind: 7 }))).rejects.toThrow('denies this request');
  expect((await home.jsonLines('log')).filter(({ kind, eventId }) => kind === 1 && eventId)).toHaveLength(2);
  if (format >= 2) {
    expect(await home.call('key.history')).toMatchObject([{ kind: 10003, source: 'signed' }]);
    expect(await home.call('client.show', { client: 'check' })).toMatchObject({ wallet: true, presetGains: [] });
  }
  if (format >= 4) await expectApproversAndBots(home, format);
  expect((await home.run('log', 'verify')).code).toBe(0);
}

async function expectApproversAndBots(home, format) {
  expect(await home.call('approver.list')).toMatchObject([{ type: 'passkey' }, { type: 'nostr' }]);
  expect((await home.json('log', 'verify')).assertions).toBe(1);
  const { pubkey, secret } = await parseBunkerInput(JSON.parse(readFileSync(stored(format, 'token.json'), 'utf8')).uri);
  const job = Object.assign(new WireApp(), { signer: pubkey });
  await job.listen((await home.call('status')).relays.map(({ url }) => url));
  await job.result('connect', [pubkey, secret]);
  const call = JSON.stringify({ key: 'crawler', method: 'GET', url: 'https://api.example/orders' });
  expect(JSON.parse(await job.result('sign_http', [call]))).toHaveProperty('signature');
  const jwk = home.file('bunker.jwk', await home.ok('receipt', 'key'));
  const { claims } = await home.json('receipt', 'verify', stored(format, 'receipt.txt'), '--jwk', jwk);
  expect(claims).toMatchObject({ decision: 'allow', content: 'by passkey' });
}

function schemaOf(path) {
  const db = new Database(path);
  migrate(db, path);
  const schema = db.prepare('SELECT sql FROM sqlite_schema ORDER BY name').pluck().all();
  db.close();
  return schema;
}

test('every format has a stored home: test/ops/formats/make.sh makes the next', () => {
  expect(Math.max(...FORMATS)).toBe(formatVersion());
});

describe.each(FORMATS)('format %i', (format) => {
  test('opens, and its app still signs under its rules', async () => {
    const home = unpack(format);
    await expectItWorks(home, format);
    expect(existsSync(`${home.paths.database}.format-${format}`)).toBe(format < formatVersion());
  });

  test('restores from its backup', async () => {
    const home = new Home();
    await home.ok('restore', stored(format, 'home.backup'));
    await expectItWorks(home, format);
  });

  test('ends up with the schema of a new home, so no released migration has been edited', () => {
    expect(schemaOf(unpack(format).paths.database)).toEqual(schemaOf(':memory:'));
  });
});

test("a format 1 home's last-signed list is still what the next is compared with, and is known by its id", async () => {
  const follows = note('', { kind: 3, tags: people(300), created_at: 1_700_000_000 });
  const home = oldHome((db) =>
    db.prepare('INSERT INTO last_signed VALUES (?, 3, ?)').run(PUBKEY, JSON.stringify(follows)),
  );
  const warnings = async (event) =>
    (await home.json('policy', 'explain', 'check', '--event', home.file('event.json', JSON.stringify(event)))).warnings;
  expect(await warnings({ kind: 3, tags: people(60) })).toEqual([
    'This follow list drops 240 of the 300 entries in the last one.',
  ]);
  const deletion = { kind: 5, tags: [['e', getEventHash({ ...follows, pubkey: PUBKEY })]] };
  expect(await warnings(deletion)).toEqual(['This deletion would take away a list (Follow list).']);
});

test('a daemon that cannot read its database as it starts exits, and does not linger deaf', async () => {
  const home = unpack(formatVersion());
  new Database(home.paths.database).exec('DROP TABLE retired_relays').close();
  expect(await home.run('run', '--listen', '127.0.0.1:0')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('retired_relays'),
  });
});

test('no command touches a home from a newer bunkerd', async () => {
  const home = unpack(formatVersion());
  new Database(home.paths.database).exec(`PRAGMA user_version = ${formatVersion() + 1}`).close();
  const before = readFileSync(home.paths.database);
  for (const args of [['run'], ['key', 'new', 'other'], ['backup', join(home.scratch, 'backup')]]) {
    expect(await home.run(...args)).toMatchObject({ code: 1, stderr: expect.stringContaining('newer bunkerd') });
  }
  expect(readFileSync(home.paths.database).equals(before)).toBe(true);
});
