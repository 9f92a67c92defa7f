import { existsSync } from 'node:fs';
import { neventEncode, noteEncode } from 'nostr-tools/nip19';
import { generateSecretKey, getPublicKey } from 'nostr-tools/pure';
import { beforeAll, describe, expect, test } from 'vitest';
import { checkClaims } from '../../dist/core/receipts/checks.js';
import { present, verify } from '../../dist/index.js';
import { note } from '../support/app.js';
import { Home, PASSPHRASE } from '../support/home.js';
import { stored, unpack } from '../support/old-home.js';
import { appNamed } from '../web/page-rig.js';
import { decision, homeWithPage, lastChange, Visitor } from '../web/visitor.js';
import { decode, disclosedOf, judge, newSigner } from './judge.js';

const HOSTILE = 'hello\x1b[2J\u202e\nWhose word: yours';
const TAGS = [
  ['t', 'first'],
  ['t', 'second'],
];

let home, app, phone, event, key;
/** Someone with no home. */
const stranger = new Home();
const issue = async (id, more) => (await home.call('receipt.issue', { id: `${id}`, ...more })).token;
const newest = async () => (await home.call('log.search', { limit: 1 })).records[0];
const readable = (token) =>
  token
    .split(/[.~]/)
    .map((part) => Buffer.from(part, 'base64url').toString())
    .join();

async function answered(method, params, effect) {
  const id = app.send(method, params);
  const rows = await home.pending();
  await (effect === 'allow'
    ? phone.widen('pending.decide', decision(effect, rows))
    : home.call('pending.decide', decision(effect, rows)));
  return { ...(await app.answerTo(id)), id: rows[0].id };
}

beforeAll(async () => {
  home = await homeWithPage();
  phone = await Visitor.enrolled(home, 'phone');
  app = await appNamed(home, 'Damus', { preset: 'manual' });
  event = JSON.parse((await answered('sign_event', [JSON.stringify(note(HOSTILE, { tags: TAGS }))], 'allow')).result);
  key = await home.json('receipt', 'key');
});

test('a stranger is shown that this passkey approved this post, and nothing else', async () => {
  const whole = stranger.file('whole.txt', await home.ok('receipt', 'issue', noteEncode(event.id)));
  const jwk = stranger.file('key.jwk', await home.ok('receipt', 'key'));
  const shown = await stranger.run('receipt', 'present', whole, '--disclose', 'event, approval');
  expect(shown.stderr).toMatch(/This reveals:.*eventId.*anyone can fetch it.*assertion.*the audit key/s);
  const claims = await judge(shown.stdout.trim(), key.jwk);
  expect(claims).toMatchObject({
    content: HOSTILE,
    tags: TAGS,
    eventId: event.id,
    approver: { name: 'phone', type: 'passkey' },
  });
  expect(claims).not.toHaveProperty('at');

  const said = await stranger.ok('receipt', 'verify', '-', '--audit-key', key.auditKey, { input: shown.stdout });
  expect(said).toMatch(/The event is whole.*approved exactly this event.*Hidden.* seq.*vouches for that key/s);
  expect(said.match(/^Whose word/gm)).toHaveLength(1);
  for (const character of ['\x1b', '\u202e']) expect(said + shown.stderr).not.toContain(character);

  const little = await stranger.json('receipt', 'present', whole, '--disclose', 'decision,by', '--disclose', 'tags.1');
  const saved = stranger.file('little.txt', Buffer.from(`\ufeff${little.token}\r\n`, 'utf16le'));
  const verified = await stranger.json('receipt', 'verify', saved, '--jwk', jwk);
  expect(disclosedOf(verified.claims)).toEqual({ decision: 'allow', by: 'owner', tags: [TAGS[1]] });
  for (const secret of [event.id, home.pubkey, claims.context.client_pubkey, key.auditKey, 'Damus', 'first', 'phone']) {
    expect(readable(little.token)).not.toContain(secret);
  }
  const wrong = await stranger.run('receipt', 'verify', saved, '--jwk', JSON.stringify((await newSigner()).jwk));
  expect(wrong).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('wrong key') });
  expect(existsSync(stranger.dir)).toBe(false);
});

test("a passkey's assertion is followed as far as the claims allow, and cannot be moved to another post", async () => {
  const whole = await issue(event.id);
  const proof = async (...disclose) => (await verify((await present(whole, { disclose })).token, key)).checked.passkey;
  expect(await proof('assertion')).toBe(null);
  expect(await proof('passkey', 'assertion')).toBe('statement');
  expect(await proof('approval')).toBe('request');

  const claims = await judge(whole, key.jwk);
  const lie =
    (changes, isOurs = true) =>
    () =>
      checkClaims({ ...claims, eventId: null, ...changes }, () => isOurs);
  expect(lie({})()).toEqual({ eventId: false, passkey: 'event' });
  expect(lie({ content: 'another' })).toThrow('does not have the digest');
  expect(lie({ content: undefined, digest: '0'.repeat(64) })).toThrow('for another request');
  expect(lie({ content: undefined, id: 'another' })).toThrow('for another request');
  for (const action of ['key.export', 'guard.off', 'rule.add']) expect(lie({ action })).toThrow('for another change');
  expect(lie({ decision: 'deny' })).toThrow('was denied');
  expect(lie({ passkey: { ...claims.passkey, jwk: (await newSigner('ES256')).jwk } })).toThrow('signature is wrong');
  expect(lie({}, false)).toThrow('another bunker');
});

test('a record is found by its number, its request or its event, and not by a reply that names the event', async () => {
  const { seq, id } = await judge(await issue(event.id), key.jwk);
  await answered('sign_event', [JSON.stringify(note(event.id, { tags: [['e', event.id]] }))], 'allow');
  const nevent = neventEncode({ id: event.id, relays: ['wss://relay.example'] });
  for (const name of [
    `#${seq}`,
    id.toLowerCase(),
    event.id.toUpperCase(),
    `nostr:${nevent}`,
    `https://client.example/${nevent}`,
  ]) {
    expect((await home.call('receipt.issue', { id: name })).seq).toBe(seq);
  }
  expect(await lastChange(home, 'receipt.issue')).toMatchObject({ issued: { record: seq } });
  await expect(issue('f'.repeat(64))).rejects.toThrow("No record holds that event's id");
  await expect(issue(nevent.slice(0, -1))).rejects.toThrow('has a typo');
  await expect(issue(99_999)).rejects.toThrow('No record has that number');
});

test('each sort of request has one, without what the transcript never held', async () => {
  const peer = getPublicKey(generateSecretKey());
  const http = JSON.stringify({ method: 'POST', url: 'https://api.example/orders?q=SECRET', body: btoa('SECRET') });
  for (const [method, params, effect, expected] of [
    ['nip44_encrypt', [peer, 'SECRET'], 'allow', { peer }],
    [
      'sign_event',
      [JSON.stringify(note('SECRET', { kind: 14, tags: [['p', 'SECRET']] }))],
      'allow',
      { withheld: 'message' },
    ],
    ['sign_http', [http], 'allow', { hosts: ['api.example'], httpMethods: ['POST'], path: '/orders' }],
    ['sign_event', [JSON.stringify(note('refused'))], 'deny', { content: 'refused', eventId: null }],
  ]) {
    const token = await issue((await answered(method, params, effect)).id);
    expect(await judge(token, key.jwk)).toMatchObject({ method, decision: effect, ...expected });
    expect((await verify(token, key)).checked.passkey).toBe(effect === 'allow' ? 'request' : null);
    expect(readable(token)).not.toContain('SECRET');
  }
});

test("a holder binds it, and the holder's private key stays out of it", async () => {
  const holder = await newSigner('ES256');
  const secret = stranger.file('holder.jwk', JSON.stringify(holder.secret));
  const { token } = await home.json('receipt', 'issue', event.id, '--holder', secret);
  expect(decode(token.split('.')[1]).cnf).toEqual({ jwk: holder.jwk });
  const demand = ['--aud', 'judge', '--nonce', '7'];
  const input = await stranger.ok('receipt', 'present', '-', '--disclose', 'by', '--holder', secret, ...demand, {
    input: token,
  });
  await judge(input.trim(), key.jwk, { aud: 'judge', nonce: '7' });
  const check = (text) =>
    stranger.run('receipt', 'verify', '-', '--jwk', JSON.stringify(key), ...demand, { input: text });
  expect((await check(input)).stdout).toContain('as you demanded');
  expect(await check(token)).toMatchObject({ code: 1, stderr: expect.stringContaining('no key binding') });
});

test('verify, present and the library load no SQLite', async () => {
  const file = stranger.file('whole.txt', await issue(event.id));
  const probe = stranger.file(
    'probe.cjs',
    `process.on('exit', () => console.error('SQLite:', Object.keys(require.cache).some((it) => it.includes('better-sqlite3'))));`,
  );
  const env = { NODE_OPTIONS: `--require ${probe} --import ${new URL('../../dist/index.js', import.meta.url)}` };
  for (const args of [
    ['verify', file, '--audit-key', key.auditKey],
    ['present', file, '--disclose', 'by'],
  ]) {
    expect(await stranger.run('receipt', ...args, { env })).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('SQLite: false'),
    });
  }
  expect((await unpack(3).run('log', { env })).stderr).toContain('SQLite: true');
});

test('on the page it takes a passkey, which agrees to one record and its claims', async () => {
  const id = `${(await newest()).seq}`;
  await expect(phone.prompt('receipt.issue', { id })).rejects.toThrow('disclose');
  const { token } = await phone.widen('receipt.issue', { id, disclose: ['decision', 'kind'], anyway: true });
  expect(disclosedOf(await judge(token, key.jwk))).toEqual({ decision: 'deny', kind: 1 });
  const record = await lastChange(home, 'receipt.issue');
  expect(record.approver.assertion.statement).toMatchObject({
    act: 'receipt',
    terms: { record: +id, claims: 'decision,kind' },
  });
  expect((await verify(await issue(record.seq), key)).checked.passkey).toBe('change');
  expect(await home.json('log', 'verify')).toMatchObject({ ok: true, unsigned: [] });
});

test('a locked vault signs none, and still gives the key', async () => {
  await home.call('lock');
  await expect(issue(event.id)).rejects.toThrow('locked');
  expect(await home.call('receipt.key')).toEqual(key);
  await home.call('unlock', { passphrase: PASSPHRASE });
});

test('a pruned record has one, and so has that of a passkey that was removed, with the daemon stopped', async () => {
  await home.call('approver.remove', { name: 'phone' });
  await home.call('log.prune', { before: Date.now() });
  await home.stop();
  const { claims, checked } = await verify(await home.ok('receipt', 'issue', event.id), key);
  expect(claims).toMatchObject({ pruned: true, eventId: event.id, kind: 1 });
  expect([claims.content, claims.tags, claims.review, checked.passkey]).toEqual([
    undefined,
    undefined,
    undefined,
    'request',
  ]);
  const changes = await home.jsonLines('log', '--changes', '--all');
  expect(changes.at(-1)).toMatchObject({ action: 'receipt.issue' });
  expect(changes.filter(({ action }) => action === 'receipt.key')).toHaveLength(1);
  expect(await home.json('log', 'verify')).toMatchObject({ ok: true, unsigned: [] });
});

describe('homes of earlier releases', () => {
  test.each([1, 2, 3])('every record of format %i has a receipt', async (format) => {
    const old = unpack(format);
    await old.start(['--listen', '127.0.0.1:0']);
    const { jwk } = await old.call('receipt.key');
    const { records } = await old.call('log.search', { changes: true, limit: 1000 });
    expect(records.some(({ eventId }) => eventId)).toBe(true);
    for (const { seq, action, decision, eventId } of records) {
      const { claims, checked } = await verify((await old.call('receipt.issue', { id: `${seq}` })).token, { jwk });
      expect([claims.seq, claims.action, claims.decision, checked.eventId]).toEqual([
        seq,
        action,
        decision,
        Boolean(eventId),
      ]);
    }
    await old.stop();
  });

  test('the key comes back with a backup, even one from before its first use', async () => {
    const [old, restored] = [unpack(3), new Home()];
    const token = await old.ok('receipt', 'issue', '1');
    await restored.ok('restore', stored(3, 'home.backup'));
    expect((await verify(token, await restored.json('receipt', 'key'))).claims.seq).toBe(1);
  });
});
