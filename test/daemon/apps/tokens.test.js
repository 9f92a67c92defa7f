import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { beforeAll, expect, test } from 'vitest';
import { isSignedBy, note, signerFor, WireApp } from '../../support/app.js';
import { PASSPHRASE, runningHome, until } from '../../support/home.js';

let home;
let made = 0;

beforeAll(async () => {
  home = await runningHome({ config: '[approvals]\nmax_per_client = 3' });
});

const newToken = (terms = {}) => home.call('token.new', { name: `job ${++made}.`, ...terms });
const askToSign = (app, template = note()) => app.send('sign_event', [JSON.stringify(template)]);
const recordsOf = (client, ...flags) => home.jsonLines('log', '--client', client, ...flags);
const approve = (rows) =>
  home.call('pending.decide', { items: rows.map(({ id, digest }) => ({ id, digest })), effect: 'allow' });

async function connected(uri, secretKey) {
  const app = await WireApp.forInvite(uri, secretKey);
  await app.result('connect', [app.signer, app.secret]);
  return app;
}

test('runs with fresh keys are one app, with one budget, and the records tell them apart', async () => {
  const uri = (await home.ok('token', 'new', 'ci')).trim();
  await home.ok('policy', 'allow', 'ci', 'sign_event:1', '--uses', '2');
  const runs = [await signerFor(uri), await signerFor(uri), await signerFor(uri)];
  for (const run of runs) await run.connect({ name: 'Your bank' });
  for (const run of runs.slice(0, 2)) expect(isSignedBy(await run.signEvent(note()), home.pubkey)).toBe(true);
  const third = runs[2].signEvent(note());
  const [waiting] = await home.pending();
  await approve([waiting]);
  await third;

  const [token, ...others] = await home.json('client', 'list');
  expect(others).toEqual([]);
  expect(token).toMatchObject({
    name: 'ci',
    namedBy: 'owner',
    greetedUntil: null,
    token: { keys: 3, expiresAt: null },
  });
  expect(token.claims).toEqual({});
  expect(waiting).toMatchObject({ client: token.pubkey, clientName: 'ci' });
  expect(await home.ok('token', 'list')).toMatch(/ci +main +active +3 .* never/);
  expect(await home.ok('client', 'show', 'ci')).toContain(runs[0].clientPubkey.slice(0, 8));

  const signed = await recordsOf('ci', '--kind', '1');
  expect(signed.map((it) => [it.client, it.token, it.by])).toEqual(
    runs.map((run, at) => [run.clientPubkey, token.pubkey, at < 2 ? 'rule' : 'owner']),
  );
  expect(await home.ok('log', 'verify')).toMatch(/records/);
});

test('its keys share a rate and the room for waiting requests', async () => {
  const { uri, name } = await newToken();
  await home.ok('policy', 'allow', name, 'sign_event:1', '--rate', '1/h');
  const [first, second] = [await connected(uri), await connected(uri)];
  await first.sign(note());
  await expect(second.sign(note())).rejects.toThrow(/rate/);

  for (const content of ['a', 'b', 'c']) askToSign(first, note(content, { kind: 7 }));
  await home.pending(3);
  await expect(second.sign(note('d', { kind: 7 }))).rejects.toThrow('this app already has 3 waiting');
  await home.call('client.revoke', { client: name });
  await home.pending(0);
});

test('its keys take one turn between them, so they cannot crowd out another app', async () => {
  const { uri } = await newToken();
  const other = await WireApp.paired(home);
  const keys = await Promise.all(Array.from({ length: 6 }, () => connected(uri)));
  // Requests pile up unopened until the first unlock.
  await home.stop();
  await home.start([], { env: { BUNKERD_PASSPHRASE_FILE: undefined }, ready: ({ running }) => running });
  const sent = [];
  for (const app of [...keys, other]) {
    await app.listen();
    sent.push([app, app.send('ping')]);
    await until(async () => (await home.call('status')).unread === sent.length);
  }
  await home.call('unlock', { passphrase: PASSPHRASE });
  for (const [app, id] of sent) await app.answerTo(id);
  const { records } = await home.call('log.search', { limit: sent.length });
  expect(records.findIndex(({ client }) => client === other.pubkey)).toBe(1);
});

test("one key's records are found by that key, even once it has left, and it stands for its token", async () => {
  const { uri, name, pubkey } = await newToken({ allow: 'sign_event:1' });
  const [one, other] = [await connected(uri), await connected(uri)];
  await one.sign(note());
  await other.sign(note(`about ${one.pubkey}`));
  expect(await home.call('client.show', { client: one.pubkey.slice(0, 8) })).toMatchObject({ name });
  await one.result('logout');
  for (const text of [one.pubkey, one.pubkey.slice(0, 8)]) {
    const methods = (await recordsOf(text)).map((it) => [it.client, it.method]);
    expect(methods).toEqual(['connect', 'sign_event', 'logout'].map((method) => [one.pubkey, method]));
  }
  expect(await recordsOf(pubkey)).toHaveLength(5);
  const { replayed } = await home.json('policy', 'deny', name, 'sign_event:1', '--dry-run');
  expect(replayed).toBe(2);
});

test('a key must connect with the secret, and its logout ends nothing but its own use', async () => {
  const { uri, name } = await newToken({ allow: 'sign_event:1' });
  const [stays, leaves, skips] = [await connected(uri), await connected(uri), await WireApp.forInvite(uri)];
  await expect(skips.result('get_public_key')).rejects.toThrow('this key is not paired');
  await expect(skips.result('connect', [skips.signer])).rejects.toThrow('no token secret');
  await expect(skips.result('connect', [skips.signer, 'f'.repeat(64)])).rejects.toThrow('wrong token secret');
  expect(await stays.result('connect', [stays.signer])).toBe('ack');
  expect(await stays.result('switch_relays')).toBe('null');

  const [kept, dropped] = [stays, leaves].map((app) => askToSign(app, note('+', { kind: 7 })));
  await home.pending(2);
  expect(await leaves.result('logout')).toBe('ack');
  expect((await leaves.answerTo(dropped)).error).toContain('logged out');
  await expect(leaves.sign(note())).rejects.toThrow('this key is not paired');
  await approve(await home.pending(1));
  expect(await stays.answerTo(kept)).not.toHaveProperty('error');

  await leaves.result('connect', [leaves.signer, leaves.secret]);
  await leaves.sign(note());
  expect(await home.call('client.show', { client: name })).toMatchObject({ state: 'active' });
});

test('two keys that send the same template are two requests, and each gets its own answer after a crash', async () => {
  const { uri } = await newToken();
  const apps = [await connected(uri), await connected(uri)];
  const template = note('the same');
  for (const app of apps) app.send('sign_event', [JSON.stringify(template)], { id: 'one id' });
  await home.pending(2);
  await home.restart('SIGKILL');
  for (const app of apps) await app.listen();

  const rows = await home.pending(2);
  const { request } = await home.call('pending.show', { id: rows[0].id });
  await approve([rows[0]]);
  await home.call('pending.decide', { items: [{ id: rows[1].id }], effect: 'deny' });
  for (const app of apps) {
    const answer = await app.answerTo('one id');
    expect('error' in answer).toBe(app.pubkey !== request.review_context.client_pubkey);
  }
});

test('rotating ends the old keys and their waiting requests, and keeps the rules and what they spent', async () => {
  const { uri, name, pubkey } = await newToken();
  await home.ok('policy', 'allow', name, 'sign_event:1', '--uses', '2');
  const old = await connected(uri);
  await old.sign(note());
  const waiting = askToSign(old, note('+', { kind: 7 }));
  await home.pending();
  const { rules } = await home.call('client.show', { client: name });

  const rotated = await home.json('token', 'rotate', name);
  expect(rotated).toMatchObject({ pubkey, dropped: 1, token: { keys: 0 } });
  expect((await old.answerTo(waiting)).error).toContain('rotated');
  await expect(old.sign(note())).rejects.toThrow('this key is not paired');
  await expect(old.result('connect', [old.signer, old.secret])).rejects.toThrow('rotated');
  expect((await home.call('client.show', { client: name })).rules).toEqual(rules);

  const fresh = await connected(rotated.uri, old.secretKey);
  await fresh.sign(note('the last use'));
  const past = askToSign(fresh, note('one too many'));
  await approve(await home.pending());
  await fresh.answerTo(past);
});

test('jobs that still have the old secret do not keep out one with the new', async () => {
  const { uri, name } = await newToken({ allow: 'sign_event:1' });
  const rotated = await home.call('token.rotate', { token: name });
  const [stale, fresh] = [await WireApp.forInvite(uri), await WireApp.forInvite(rotated.uri)];
  for (let tries = 0; tries < 60; tries++) stale.send('connect', [stale.signer, stale.secret]);
  await until(() => stale.received.length >= 20);
  expect(await fresh.result('connect', [fresh.signer, fresh.secret])).toBe('ack');
  expect(stale.received.length).toBeLessThan(60);
});

test('suspending and revoking apply to every key, old and new', async () => {
  const { uri, name } = await newToken({ allow: 'sign_event:1' });
  const known = await connected(uri);
  await home.call('client.suspend', { client: name });
  await expect(known.sign(note())).rejects.toThrow('suspended');
  await expect(connected(uri)).rejects.toThrow('suspended');
  await home.call('client.resume', { client: name });
  await known.sign(note());

  const waiting = askToSign(known, note('+', { kind: 7 }));
  await home.pending();
  expect(await home.json('token', 'revoke', name)).toMatchObject({ state: 'revoked', token: { keys: 0 } });
  expect((await known.answerTo(waiting)).error).toContain('this token was revoked');
  await expect(known.sign(note())).rejects.toThrow('this token was revoked');
  await expect(connected(uri)).rejects.toThrow('this token was revoked');
  await expect(home.call('token.rotate', { token: name })).rejects.toThrow('revoked for good');
  expect((await newToken({ name })).state).toBe('active');
});

test('an expired token serves no key, releases nothing that waited, and can be renewed', async () => {
  const { uri, name, pubkey, token } = await newToken({ allow: 'sign_event:1', lifetimeMs: 86_400_000 });
  const app = await connected(uri);
  const waiting = askToSign(app, note('+', { kind: 7 }));
  const rows = await home.pending();
  expect((await home.call('doctor')).find((it) => it.subject.startsWith(name)).detail).toMatch(
    /^this token expires in/,
  );
  const { clients } = await home.call('status');

  // A day passes.
  await home.stop();
  const db = new Database(home.paths.database);
  db.prepare('UPDATE clients SET expires_at = ? WHERE pubkey = ?').run(token.expiresAt - 86_400_000, pubkey);
  db.close();
  await home.start();
  await app.listen();

  expect((await app.answerTo(waiting)).error).toContain('this token has expired');
  await expect(approve(rows)).rejects.toThrow();
  await expect(app.sign(note())).rejects.toThrow('this token has expired');
  await expect(connected(uri)).rejects.toThrow('this token has expired');
  expect(await home.call('client.show', { client: name })).toMatchObject({ state: 'expired' });
  expect((await home.call('status')).clients).toBe(clients - 1);

  expect(await home.run('token', 'rotate', name)).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/--expires/),
  });
  const renewed = await home.json('token', 'rotate', name, '--expires', 'never');
  expect(renewed).toMatchObject({ state: 'active', token: { expiresAt: null } });
  await (await connected(renewed.uri)).sign(note());
});

test('it remembers 1,000 keys: one-off keys make room, before a resting agent or a key that waits', async () => {
  const { uri, name, pubkey } = await newToken({ allow: 'sign_event:1' });
  const [agent, oneOff, waits] = [await connected(uri), await connected(uri), await connected(uri)];
  const waiting = askToSign(waits, note('+', { kind: 7 }));
  const rows = await home.pending();

  // These three were last heard before the 997 runs that came since, and the agent had by then worked for a month.
  await home.stop();
  const db = new Database(home.paths.database);
  const id = db.prepare('SELECT id FROM clients WHERE pubkey = ?').pluck().get(pubkey);
  const save = db.prepare('INSERT OR REPLACE INTO token_keys VALUES (?, ?, ?, ?)');
  const daysAgo = (days) => Date.now() - days * 86_400_000;
  db.transaction(() => {
    save.run(id, agent.pubkey, daysAgo(35), daysAgo(5));
    save.run(id, waits.pubkey, daysAgo(4), daysAgo(4));
    save.run(id, oneOff.pubkey, daysAgo(3), daysAgo(3));
    for (let run = 0; run < 997; run++) save.run(id, `${run}`.padStart(64, '0'), daysAgo(1), daysAgo(1));
  })();
  db.close();
  await home.start();
  for (const app of [agent, oneOff, waits]) await app.listen();

  await connected(uri);
  await expect(oneOff.sign(note())).rejects.toThrow('this key is not paired: send connect');
  await agent.sign(note());
  await approve(rows);
  expect(await waits.answerTo(waiting)).not.toHaveProperty('error');
  await oneOff.result('connect', [oneOff.signer, oneOff.secret]);
  await oneOff.sign(note());
  expect((await home.call('client.show', { client: name })).token.keys).toBe(1000);
});

test('the secret is in no file and no log, even when a job tries to post it', async () => {
  const { uri, name } = await newToken({ allow: 'sign_event:1' });
  await home.restart();
  const app = await connected(uri);
  await expect(app.sign(note(`my settings: ${uri}`))).rejects.toThrow('secret');
  await app.request(app.secret);

  const files = readdirSync(home.dir).filter((file) => statSync(join(home.dir, file)).isFile());
  const written = [
    ...files.map((file) => readFileSync(join(home.dir, file), 'latin1')),
    home.daemon.stderr,
    JSON.stringify([await home.call('token.list'), await home.call('client.show', { client: name })]),
  ];
  expect(files).toContain('bunkerd.db');
  expect(written.filter((text) => text.includes(app.secret))).toHaveLength(0);
});

test('mistakes are refused with their fix', async () => {
  const { name, pubkey } = await newToken();
  await WireApp.paired(home, { name: 'phone' });
  for (const [args, why] of [
    [['new', name.toUpperCase()], 'token rotate'],
    [['new', ' '], 'name has 1 to'],
    [['new', 'x', '--policy', 'nope'], 'no preset'],
    [['new', 'x', '--expires', '2020-01-01'], 'has passed'],
    [['revoke', 'phone'], 'not a token'],
  ]) {
    expect(await home.run('token', ...args)).toMatchObject({ stdout: '', stderr: expect.stringContaining(why) });
  }
  const uri = `nostrconnect://${pubkey}?relay=${home.relayUrl}&secret=s`;
  await expect(home.call('pair', { uri })).rejects.toThrow('address of one of your tokens');
  expect(await home.call('client.show', { client: 'phone' })).toMatchObject({ state: 'active' });
});

test('a backup brings it back, with its URI and its rules', async () => {
  const { uri } = await newToken({ allow: 'sign_event:1' });
  const file = join(home.scratch, 'backup');
  await home.ok('backup', file);
  await home.stop();
  await home.ok('restore', file, '--force');
  await home.start();
  expect(isSignedBy(await (await connected(uri)).sign(note()), home.pubkey)).toBe(true);
});

test("a key's ping shows that it still waits, and says nothing of another key", async () => {
  const { uri } = await newToken();
  const apps = [await connected(uri), await connected(uri)];
  await askToSign(apps[0]);
  await home.pending(1);
  await askToSign(apps[1]);
  const before = await home.pending(2);
  await apps[0].result('ping', []);
  const after = await home.pending(2);
  expect(after[0].askedAt).toBeGreaterThan(before[0].askedAt);
  expect(after[1].askedAt).toBe(before[1].askedAt);
  await approve(after);
});
