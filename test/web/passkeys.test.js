import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { pipeline } from 'node:stream';
import * as nip44 from 'nostr-tools/nip44';
import { generateSecretKey, getPublicKey } from 'nostr-tools/pure';
import { afterEach, beforeAll, describe, expect, test } from 'vitest';
import { isSignedBy, note, WireApp } from '../support/app.js';
import { Home, onCleanup, until } from '../support/home.js';
import { Passkey } from '../support/passkey.js';
import { denyAll } from '../tui/tui.js';
import { decision, homeWithPage, lastChange, recordOf, Visitor } from './visitor.js';

let home;
let phone;
let app;
beforeAll(async () => {
  home = await homeWithPage();
  phone = await Visitor.enrolled(home, 'phone');
  app = await WireApp.paired(home, { name: 'Quill' });
});
afterEach(() => denyAll(home));

let notes = 0;

/** A waiting request, with a function that waits for its answer. */
async function ask(template = note(`note ${notes++}`), from = app) {
  const before = (await home.call('pending.list')).length;
  const id = from.send('sign_event', [JSON.stringify(template)]);
  const row = (await home.pending(before + 1)).at(-1);
  return { ...row, answer: () => from.answerTo(id) };
}

const stillWaits = async ({ id }) => expect((await home.call('pending.show', { id })).state).toBe('asking');

describe('enrolling', () => {
  test('a link works once, and its secret is kept nowhere', async () => {
    const { url } = await home.json('approver', 'add', 'tablet');
    expect(url).toMatch(new RegExp(`^http://localhost:${home.webPort}/enrol#[\\w-]{43}$`));
    const tablet = new Visitor(home);
    await tablet.enrol(url);
    expect((await tablet.post('session')).approver).toEqual({ name: 'tablet', type: 'passkey' });
    await expect(new Visitor(home).enrol(url)).rejects.toThrow('has been used');
    expect(await home.json('approver', 'list')).toMatchObject([
      { name: 'phone', type: 'passkey' },
      { name: 'tablet', type: 'passkey' },
    ]);

    const kept = [home.paths.database, `${home.paths.database}-wal`].map((path) => readFileSync(path, 'latin1'));
    for (const secret of [url.split('#')[1], ...tablet.cookies.values()]) {
      expect([...kept, home.daemon.stderr].some((it) => it.includes(secret))).toBe(false);
    }
    await expect(home.call('approver.invite', { name: 'Tablet', type: 'passkey' })).rejects.toThrow('already');
  });

  test('of two who open one link at once, one is enrolled', async () => {
    const { url } = await home.call('approver.invite', { name: 'race', type: 'passkey' });
    const tries = await Promise.allSettled([new Visitor(home).enrol(url), new Visitor(home).enrol(url)]);
    expect(tries.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
  });

  test('a failed try leaves the link good, and a newer link or a removal ends it', async () => {
    const invite = async () => (await home.call('approver.invite', { name: 'spare', type: 'passkey' })).url;
    const [older, url] = [await invite(), await invite()];
    const visitor = new Visitor(home);
    await expect(visitor.enrol(older)).rejects.toThrow('has been used');
    await expect(visitor.enrol(url, { unverified: true })).rejects.toThrow('not accepted');
    await expect(visitor.enrol(url, { client: { challenge: 'AAAA' } })).rejects.toThrow('not accepted');
    expect((await visitor.post('enrol/options', { token: url.split('#')[1] })).name).toBe('spare');
    await home.call('approver.remove', { name: 'spare' });
    await expect(visitor.enrol(url)).rejects.toThrow('has been used');
  });

  test('a login is made by an enrolled passkey, once', async () => {
    const laptop = new Visitor(home, phone.passkey);
    await expect(new Visitor(home).login()).rejects.toThrow('not accepted');
    await expect(laptop.login({ unverified: true })).rejects.toThrow('not accepted');
    const options = await laptop.post('login/options');
    await laptop.post('login', { response: phone.passkey.get(options, home.page) });
    const again = new Visitor(home).post('login', { response: phone.passkey.get(options, home.page) });
    await expect(again).rejects.toThrow('not accepted');

    const thief = Object.assign(new Visitor(home), { cookies: new Map(laptop.cookies) });
    await laptop.post('logout');
    expect((await thief.post('session')).approver).toBe(null);
  });
});

describe('approving', () => {
  test.each(['ES256', 'EdDSA', 'RS256'])('by an %s passkey signs, and the record keeps the proof', async (name) => {
    const visitor = await Visitor.enrolled(home, name, new Passkey(name));
    const request = await ask();
    const options = await visitor.prompt('pending.decide', decision('allow', [request]));
    expect(options).toMatchObject({ userVerification: 'required', allowCredentials: [{ id: visitor.passkey.id }] });
    await stillWaits(request);
    await visitor.confirm(options);
    expect(isSignedBy(JSON.parse((await request.answer()).result), home.pubkey)).toBe(true);
    expect(await recordOf(home, request.id)).toMatchObject({
      by: 'owner',
      approver: { name, type: 'passkey', assertion: { statement: { act: 'approve', origin: home.page } } },
    });
  });

  test.each([
    ['without user verification', { unverified: true }],
    ['on another page', { client: { origin: 'http://localhost:1' } }],
    ['in a frame', { client: { crossOrigin: true } }],
    ['for another host', { rpId: 'example.test' }],
    ['for the making of a passkey', { client: { type: 'webauthn.create' } }],
    ['by a clone whose count is behind', { counter: 1 }],
  ])('an assertion made %s is refused, and uses up its prompt', async (_, faults) => {
    const request = await ask();
    const options = await phone.prompt('pending.decide', decision('allow', [request]));
    await expect(phone.confirm(options, faults)).rejects.toThrow('not accepted');
    await expect(phone.confirm(options)).rejects.toThrow('has expired or has been answered');
    await stillWaits(request);
  });

  test('a stolen cookie cannot borrow another passkey, a prompt of another login, or a login challenge', async () => {
    const request = await ask();
    const other = await Visitor.enrolled(home, 'other');
    const thief = Object.assign(new Visitor(home), { cookies: phone.cookies });
    const prompt = () => thief.prompt('pending.decide', decision('allow', [request]));
    await expect(thief.confirm(await prompt())).rejects.toThrow('not accepted');
    thief.passkey.id = phone.passkey.id;
    await expect(thief.confirm(await prompt(), { counter: 9999 })).rejects.toThrow('not accepted');
    thief.passkey = other.passkey;
    await expect(thief.confirm(await prompt())).rejects.toThrow('not accepted');
    await expect(other.confirm(await prompt())).rejects.toThrow('has expired');
    await expect(phone.confirm(await phone.post('login/options'))).rejects.toThrow('has expired');
    await stillWaits(request);
  });

  test('an assertion approves the request of its prompt, and no other', async () => {
    const [first, second] = [await ask(), await ask()];
    const options = await phone.prompt('pending.decide', decision('allow', [first]));
    const response = phone.passkey.get(options, home.page);
    await phone.post('act/confirm', { response, method: 'pending.decide', params: decision('allow', [second]) });
    expect(await first.answer()).not.toHaveProperty('error');
    await expect(phone.post('act/confirm', { response })).rejects.toThrow('has been answered');
    const mixed = decision('allow', [{ id: second.id, digest: first.digest }]);
    await expect(phone.prompt('pending.decide', mixed)).rejects.toThrow('not the digest');
    await stillWaits(second);
  });

  test('a warning that appears while the prompt is open stops the approval, at the terminal too', async () => {
    const follows = (count) => Array.from({ length: count }, () => ['p', getPublicKey(generateSecretKey())]);
    const writer = await WireApp.paired(home);
    const short = await ask(note('', { kind: 3, tags: follows(1) }));
    const options = await phone.prompt('pending.decide', decision('allow', [short]));
    const { version } = (await phone.post('view/request', { id: short.id })).review;
    const long = await ask(note('', { kind: 3, tags: follows(60) }), writer);
    await home.call('pending.decide', decision('allow', [long]));
    await until(async () => (await phone.post('view/request', { id: short.id })).review.version !== version);
    await expect(phone.confirm(options)).rejects.toThrow('There is a new warning');
    await expect(home.call('pending.decide', decision('allow', [short]))).rejects.toThrow('There is a new warning');
    await home.call('pending.decide', decision('allow', await home.pending()));
  });

  test('one touch approves a group, and each record proves its own place in it', async () => {
    for (let index = 0; index < 5; index++) {
      const sender = generateSecretKey();
      const payload = nip44.encrypt('hello', nip44.getConversationKey(sender, home.pubkey));
      app.send('nip44_decrypt', [getPublicKey(sender), payload]);
    }
    const rows = await home.pending(5);
    expect((await phone.widen('pending.decide', decision('allow', rows))).decided).toHaveLength(5);
    const approvers = await Promise.all(rows.map(async ({ id }) => (await recordOf(home, id)).approver));
    expect(new Set(approvers.map((it) => it.assertion.signature)).size).toBe(1);
    expect(approvers.map((it) => it.inclusion.path.length)).toEqual([2, 2, 2, 3, 3]);
  });

  test('the record of a private message holds nothing by which it could be guessed', async () => {
    const request = await ask(note('yes', { kind: 14, tags: [['p', app.pubkey]] }));
    await phone.widen('pending.decide', decision('allow', [request]));
    const record = await recordOf(home, request.id);
    expect(Object.keys(record.approver.inclusion).sort()).toEqual(['commitment', 'path']);
    expect(JSON.stringify(record)).not.toContain(request.digest);
  });

  test('the first answer wins, and whoever comes second is told of it', async () => {
    const [first, second] = [await ask(), await ask()];
    const options = await phone.prompt('pending.decide', decision('allow', [first]));
    await home.call('pending.decide', decision('deny', [first]));
    await expect(phone.confirm(options)).rejects.toThrow(/Denied at the terminal \d+s ago/);

    await phone.widen('pending.decide', decision('allow', [second]));
    expect((await home.run('deny', second.id)).stderr).toMatch(/Approved by phone \(passkey\) \d+s ago/);
    expect(await second.answer()).not.toHaveProperty('error');
    expect(await home.ok('log')).toContain('approved by phone (passkey)');
  });
});

describe('what a login can do', () => {
  test('it denies, suspends and revokes by itself, and the app is not told the name', async () => {
    const pest = await WireApp.paired(home);
    const request = await ask(undefined, pest);
    await phone.narrow('pending.decide', decision('deny', [request], { remember: 'always' }));
    expect((await request.answer()).error).toBe('denied by the owner');
    await phone.narrow('client.suspend', { client: pest.pubkey });
    await phone.narrow('client.revoke', { client: pest.pubkey });
    const named = { name: 'phone', type: 'passkey', subject: phone.passkey.id };
    expect((await recordOf(home, request.id)).approver).toEqual(named);
    for (const action of ['rule.add', 'client.suspend', 'client.revoke']) {
      expect((await lastChange(home, action)).approver).toEqual(named);
    }
  });

  test('it cannot remember a denial until a date that `policy show` could not write', async () => {
    const request = await ask();
    const denial = decision('deny', [request], { remember: Number.MAX_SAFE_INTEGER });
    await expect(phone.narrow('pending.decide', denial)).rejects.toThrow('Bad value for remember');
    await stillWaits(request);
  });

  test('whatever widens access takes the passkey, and its record keeps the assertion', async () => {
    const newcomer = new WireApp();
    const client = newcomer.pubkey;
    await newcomer.listen([home.relayUrl]);
    const uri = `nostrconnect://${client}?relay=${encodeURIComponent(home.relayUrl)}&secret=c0ffee1234&name=New`;
    newcomer.signer = (await phone.widen('pair', { uri, allow: 'sign_event:7' })).transport;
    expect((await phone.widen('invite', { preset: 'social' })).uri).toMatch(/^bunker:/);
    await home.call('client.suspend', { client });
    await phone.widen('client.resume', { client });
    await phone.widen('pending.decide', decision('allow', [await ask(undefined, newcomer)], { remember: 60_000 }));
    await phone.widen('client.authUrl', { client, on: true });
    await phone.narrow('client.authUrl', { client, on: false });

    const statements = {
      'client.pair': { act: 'pair', client, terms: { allow: 'sign_event:7' } },
      'invite.create': { act: 'invite', terms: { preset: 'social' } },
      'client.resume': { act: 'resume', client },
      'rule.add': { act: 'approve', terms: { remember: 60_000 } },
      'client.auth-url': { act: 'auth-url', client },
    };
    for (const [action, statement] of Object.entries(statements)) {
      expect((await lastChange(home, action)).approver.assertion.statement).toMatchObject(statement);
    }
    expect(await home.ok('log', 'export')).not.toContain('c0ffee1234');
  });

  test.each(['unlock', 'key.export', 'backup.start', 'policy.change', 'approver.invite', 'page.loginAs', 'toString'])(
    'it cannot call %s',
    (method) => expect(phone.post('act', { method, params: {} })).rejects.toThrow('cannot be done from the page'),
  );

  test('removing an approver ends their login, their stream and their open prompt at once', async () => {
    const lost = await Visitor.enrolled(home, 'lost');
    const request = await ask();
    const options = await lost.prompt('pending.decide', decision('allow', [request]));
    const stream = (await lost.open('GET', '/api/events')).resume();
    expect(await home.ok('approver', 'remove', 'LOST')).toBe('Removed lost (passkey).\n');
    await expect(lost.confirm(options)).rejects.toMatchObject({ status: 401 });
    await expect(lost.login()).rejects.toThrow('not accepted');
    await until(() => stream.complete);
    await stillWaits(request);
  });

  test('removing an approver stops their pairing that still waits for its relay', async () => {
    const slow = createServer().listen(0, '127.0.0.1');
    await once(slow, 'listening');
    onCleanup(() => slow.close());
    const [thief, { pubkey }] = [await Visitor.enrolled(home, 'thief'), new WireApp()];
    const uri = `nostrconnect://${pubkey}?relay=ws://127.0.0.1:${slow.address().port}&secret=c0ffee1234`;
    const pairing = thief.widen('pair', { uri, preset: 'social' }).catch((error) => error);
    const [socket] = await once(slow, 'connection');
    await home.call('approver.remove', { name: 'thief' });
    pipeline(socket, connect(new URL(home.relayUrl).port, '127.0.0.1'), socket, () => {});
    expect((await pairing).message).toContain('has been removed');
    expect((await home.call('client.list')).map((it) => it.pubkey)).not.toContain(pubkey);
    expect((await home.run('log', 'verify')).code).toBe(0);
  });

  test('it locks, and nothing is approved after that', async () => {
    const request = await ask();
    const options = await phone.prompt('pending.decide', decision('allow', [request]));
    await phone.narrow('lock');
    expect((await lastChange(home, 'lock')).approver.name).toBe('phone');
    await expect(phone.confirm(options)).rejects.toThrow('The vault is locked');
    await expect(phone.prompt('pending.decide', decision('allow', [request]))).rejects.toThrow('The vault is locked');
    await home.ok('unlock');
  });
});

test('log verify checks every assertion, on a machine with no home', async () => {
  await phone.widen('pending.decide', decision('allow', [await ask()]));
  const exported = await home.ok('log', 'export');
  const kept = exported.split('\n').filter((line) => line.includes('"assertion":')).length;
  const { auditKey } = await home.call('log.begin');
  const report = await new Home().json('log', 'verify', home.file('log.jsonl', exported), '--audit-key', auditKey);
  expect(kept).toBeGreaterThan(0);
  expect(report).toMatchObject({ ok: true, assertions: kept });
});

test('a login outlasts a restart; a restored backup has the passkey, but no login or link', async () => {
  const { url } = await home.call('approver.invite', { name: 'late', type: 'passkey' });
  await home.restart();
  expect((await phone.post('session')).approver.name).toBe('phone');
  const file = `${home.scratch}/bunker.backup`;
  await home.ok('backup', file);
  await home.stop();
  await home.ok('restore', file, '--force');
  await home.start();
  expect((await phone.post('session')).approver).toBe(null);
  await expect(new Visitor(home).enrol(url)).rejects.toThrow('has been used');
  await phone.login();
  await phone.widen('invite');
  expect((await home.json('log', 'verify')).ok).toBe(true);
});
