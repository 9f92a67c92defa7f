import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { decode, nsecEncode } from 'nostr-tools/nip19';
import { generateSecretKey, getPublicKey } from 'nostr-tools/pure';
import { beforeAll, describe, expect, test } from 'vitest';
import { people } from '../../policy/fixtures.js';
import { note, nowSeconds, pairedSigner, WireApp } from '../../support/app.js';
import { newHome, until } from '../../support/home.js';

const NSEC = nsecEncode(generateSecretKey());
const HEX = Buffer.from(decode(NSEC).data).toString('hex');
const FRIEND = getPublicKey(generateSecretKey());

let home;
let keys = 0;
beforeAll(async () => {
  home = await newHome({ config: '[approvals]\nmax_per_client = 3\nmax_total = 5' });
  await home.ok('key', 'import', 'known', { input: NSEC });
  await home.start();
});

/** An app with an imported identity of its own, so that no other test's lists are compared with its. */
async function newApp(terms) {
  const key = `key${++keys}`;
  await home.call('key.import', { name: key, secret: Buffer.from(generateSecretKey()).toString('hex') });
  return WireApp.paired(home, { key, ...terms });
}

const ofKind = (kind, fields) => note('', { kind, ...fields });
const waitingFor = async (app) => (await home.call('pending.list')).filter((row) => row.client === app.pubkey);
const change = (app, change) => home.call('policy.change', { client: app.pubkey, change });
const allow = (app, perms, options) => change(app, { type: 'add', effect: 'allow', perms, options });

/** `'signed'`, the error, or the review that the owner got. A request that asks is then denied. */
async function fateOf(app, template) {
  const sent = app.send('sign_event', [JSON.stringify(template)]);
  const answered = () => app.received.find(({ message }) => message.id === sent)?.message;
  const found = await until(async () => answered() ?? (await waitingFor(app))[0]);
  if ('result' in found) return found.error ?? 'signed';
  const { review } = await home.call('pending.show', { id: found.id });
  await home.call('pending.decide', { items: [{ id: found.id }], effect: 'deny' });
  await app.answerTo(sent);
  return review;
}

const signMany = (app, count) =>
  Array.from({ length: count }, (_, n) => app.send('sign_event', [JSON.stringify(note(`note ${n} ${Math.random()}`))]));

describe('a guard', () => {
  const relays = (...names) => ofKind(10002, { tags: names.map((name) => ['r', `wss://${name}.example`]) });
  const list = (kind, count) => ofKind(kind, { tags: people(count) });
  const set = (d, count) => ofKind(30000, { tags: [['d', d], ...people(count)] });
  const upload = (seconds) => {
    const created_at = nowSeconds();
    return ofKind(24242, {
      created_at,
      tags: [
        ['t', 'upload'],
        ['server', 'cdn.example'],
        ['expiration', `${created_at + seconds}`],
      ],
    });
  };
  const profile = (fields) => ofKind(0, { content: JSON.stringify(fields) });
  const deletion = (count) => ofKind(5, { tags: people(count).map(([, id]) => ['e', id]) });
  const dated = (kind, hours) => ofKind(kind, { created_at: nowSeconds() + hours * 3600 });
  const FULL = { name: 'a', about: 'b', picture: 'c', lud16: 'a@pay.example' };

  test.each([
    ['lists', /drops 99 of the 100/, [list(3, 101), list(3, 100)], list(3, 1)],
    ['lists', /only 1 entry.*key sync/, [list(10000, 10)], list(3, 1)],
    ['lists', /mute list drops 20 of the 20/, [list(10000, 19), list(10000, 20)], list(10000, 0)],
    ['lists', /relay list drops 2 of the 3/, [relays('a', 'b'), relays('a', 'b', 'c')], relays('a')],
    [
      'profile',
      /lightning address/,
      [profile(FULL), profile({ ...FULL, name: 'z' })],
      profile({ ...FULL, lud16: 'x@y' }),
    ],
    ['profile', /drops 3 of the 4/, [profile(FULL)], profile({ lud16: FULL.lud16 })],
    [
      'profile',
      /NIP-05/,
      [profile({ ...FULL, nip05: 'a@id.example' })],
      profile({ ...FULL, nip05: 'a@other.example' }),
    ],
    ['lists', /follow set drops 9 of the 9/, [set('friends', 9), set('work', 1), set('work', 0)], set('friends', 0)],
    ['login', /lasts for 1095d/, [upload(60)], upload(3 * 365 * 86_400)],
    ['deletion', /of 50 events/, [deletion(2)], deletion(50)],
    ['vanish', /vanish/, [deletion(1)], ofKind(62, { tags: [['relay', 'ALL_RELAYS']] })],
    ['date', /in the future/, [dated(1, 0.25)], dated(1, 48)],
    ['date', /in the past/, [dated(13, -47), dated(1059, -47)], dated(1, -47)],
  ])('%s lets the ordinary pass, asks with %s, and can be turned off', async (guard, warning, ordinary, dangerous) => {
    const app = await newApp({ allow: 'sign_event,sign_event:0,3,5,62,10002,24242' });
    for (const template of ordinary) expect(await fateOf(app, template)).toBe('signed');
    expect(await fateOf(app, dangerous)).toMatchObject({
      warnings: [expect.stringMatching(warning)],
      reason: expect.stringContaining(`the ${guard} guard`),
    });

    const off = { type: 'guard', guard, on: false };
    const { differences } = await home.call('policy.dryRun', { client: app.pubkey, change: off });
    expect(differences).toMatchObject([{ before: 'ask', after: 'allow', count: 1 }]);
    await change(app, off);
    expect(await fateOf(app, dangerous)).toBe('signed');
  });

  test('leaves the first small lists of a key that was made here alone', async () => {
    const app = await WireApp.paired(home, { key: 'main', allow: 'sign_event:0,3,10000' });
    for (const template of [list(3, 1), list(10000, 1), profile({ about: 'new here' })]) {
      expect(await fateOf(app, template)).toBe('signed');
    }
  });

  test('knows a profile, a list and a wallet by their ids alone', async () => {
    const app = await newApp({ allow: 'sign_event:0,1,5,10003,17375' });
    const deleting = async (template) =>
      fateOf(app, ofKind(5, { tags: [['e', (await app.sign(template)).id.toUpperCase()]] }));
    expect(await deleting(note())).toBe('signed');
    expect((await deleting(profile(FULL))).warnings).toEqual(['This deletion would take away your profile.']);
    expect((await deleting(list(10003, 3))).warnings).toEqual([
      'This deletion would take away a list (Bookmark list).',
    ]);
    expect((await deleting(ofKind(17375))).warnings).toEqual(['This deletion would take away your wallet.']);
  });

  test('denies a secret key of any identity, and nothing on disk keeps it even with the guard off', async () => {
    const app = await newApp({ allow: 'sign_event:0,1,nip44_encrypt' });
    expect(await fateOf(app, note(`someone else's: ${nsecEncode(generateSecretKey())} ${FRIEND}`))).toBe('signed');
    for (const leak of [note(`oops nostr:${NSEC}`), note(HEX.toUpperCase()), note('', { tags: [['p', HEX]] })]) {
      expect(await fateOf(app, leak)).toMatch(/secret guard/);
    }
    await expect(app.result('nip44_encrypt', [FRIEND, NSEC])).rejects.toThrow(/secret guard/);
    await expect(app.result(HEX)).rejects.toThrow();

    await change(app, { type: 'guard', guard: 'secret', on: false });
    expect(await fateOf(app, profile({ name: 'a', about: NSEC }))).toBe('signed');
    const files = readdirSync(home.dir).filter((name) => name.startsWith('bunkerd.db'));
    const kept = files.map((name) => readFileSync(join(home.dir, name), 'latin1')).join('') + home.daemon.stderr;
    // The reply that carried the signed profile is encrypted, and is all that may remain of it.
    for (const secret of [NSEC, HEX]) expect(kept.toLowerCase().includes(secret.slice(0, 40))).toBe(false);
  });
});

describe('a preset', () => {
  const login = ofKind(22242, {
    tags: [
      ['relay', 'wss://relay.example/'],
      ['challenge', 'x'],
    ],
  });

  test('social gets an app through an ordinary day with no prompt', async () => {
    const signer = await pairedSigner(home, { key: 'main', preset: 'social' });
    const me = await signer.getPublicKey();
    const about = {
      tags: [
        ['e', FRIEND],
        ['p', FRIEND],
      ],
    };
    const muted = JSON.stringify(people(3));
    const privateMutes = await signer.nip44Encrypt(me, muted);
    expect(await signer.nip44Decrypt(me, privateMutes)).toBe(muted);
    expect(await signer.nip04Decrypt(me, await signer.nip04Encrypt(me, muted))).toBe(muted);
    const day = [
      login,
      note('gm'),
      note('a reply', about),
      ...[1111, 6, 16, 7, 10001, 10003].map((kind) => ofKind(kind, about)),
      ...[200, 201, 199].map((count) => ofKind(3, { tags: people(count) })),
      ofKind(10000, { content: privateMutes }),
      ofKind(10002, { tags: ['a', 'b', 'c'].map((name) => ['r', `wss://${name}.example`]) }),
      ofKind(30000, { tags: [['d', 'friends'], ...people(2)] }),
      login,
    ];
    for (const template of day) await signer.signEvent({ ...template });
    const { records } = await home.call('log.search', { client: signer.clientPubkey, search: 'sign_event' });
    expect(records.map(({ by, kind }) => [by, kind])).toEqual(day.map(({ kind }) => ['rule', kind]));
  });

  test('social asks about the profile and the inbox, which messaging opens', async () => {
    const app = await newApp({ preset: 'social' });
    expect((await fateOf(app, ofKind(0, { content: '{}' }))).reason).toMatch(/kind 0 is sensitive/);
    const encrypting = app.result('nip44_encrypt', [FRIEND, 'hi']);
    await home.pending(1);
    await change(app, { type: 'apply', preset: 'messaging' });
    expect(await app.result('nip44_decrypt', [FRIEND, await encrypting])).toBe('hi');
    expect(await fateOf(app, ofKind(13, { created_at: nowSeconds() - 150_000 }))).toBe('signed');
  });

  test('bot signs 60 notes of a burst and tells the rest when to try again', async () => {
    const app = await newApp({ preset: 'bot' });
    const answers = await Promise.all(signMany(app, 64).map((id) => app.answerTo(id)));
    const errors = answers.flatMap(({ error }) => error ?? []);
    expect(errors).toEqual(Array(4).fill(expect.stringMatching(/^rate limit: .* 60 in 1h; try again in/)));
    expect((await fateOf(app, ofKind(7))).reason).toMatch(/no rule/);
  });
});

test('uses and rates hold under concurrent requests and across a crash', async () => {
  const [counted, paced] = [await newApp(), await newApp()];
  await allow(counted, 'sign_event:1', { uses: '4' });
  await allow(paced, 'sign_event:1', { rate: '2/1h' });
  await Promise.all([counted.sign(note('a')), paced.sign(note('a')), paced.sign(note('b'))]);

  await home.restart('SIGKILL');
  await Promise.all([counted.listen(), paced.listen()]);
  expect(await fateOf(paced, note('c'))).toMatch(/rate limit/);
  const ids = signMany(counted, 5);
  await home.pending(2);
  await change(counted, { type: 'add', effect: 'deny', perms: 'sign_event' });
  const answers = await Promise.all(ids.map((id) => counted.answerTo(id)));
  expect(answers.filter((answer) => !answer.error)).toHaveLength(3);
});

test('a rule stops allowing when it expires', async () => {
  const app = await newApp();
  const [{ id, expiresAt }] = (await allow(app, 'sign_event:1', { expires: '50ms' })).added;
  await until(() => Date.now() > expiresAt);
  expect((await fateOf(app, note())).reason).toBe(`rule ${id} has expired`);
});

test('no rule brings a revoked client back', async () => {
  const app = await newApp({ preset: 'social' });
  await home.call('client.revoke', { client: app.pubkey });
  await expect(allow(app, 'sign_event:1')).rejects.toThrow(/revoked/);
  expect(await fateOf(app, note())).toMatch(/revoked/);
});

test('a remembered login holds for its host and no other', async () => {
  const app = await newApp({ preset: 'social' });
  const login = (url) =>
    ofKind(27235, {
      tags: [
        ['u', url],
        ['method', 'POST'],
      ],
    });
  const signing = app.sign(login('https://api.example/1'));
  const [{ id, digest }] = await home.pending(1);
  await home.call('pending.decide', { items: [{ id, digest }], effect: 'allow', remember: 'always' });
  await signing;
  expect(await fateOf(app, login('https://api.example/2'))).toBe('signed');
  expect((await fateOf(app, login('https://api.example.evil.test/'))).reason).toMatch(/no rule/);
});

test("remembering a guard's prompt does not lift the app's rate limit", async () => {
  const app = await newApp({ preset: 'bot' });
  const signing = app.sign(note('old', { created_at: 1 }));
  const [{ id, digest }] = await home.pending(1);
  const remembered = await home.run('approve', id, '--digest', digest, '--remember', 'always');
  expect(remembered).toMatchObject({ code: 1, stderr: expect.stringMatching(/lift the limit .*at most 60 in 1h/) });
  await home.ok('approve', id, '--digest', digest);
  expect((await signing).content).toBe('old');
  expect((await home.call('client.show', { client: app.pubkey })).rules).toHaveLength(1);
});

test('caps on pending requests hold for one app and for all', async () => {
  const [greedy, second] = [await newApp(), await newApp()];
  const refusals = (app) => app.received.flatMap(({ message }) => message.error ?? []);
  signMany(greedy, 5);
  await until(() => refusals(greedy).length === 2);
  signMany(second, 3);
  await until(() => refusals(second).length + refusals(greedy).length === 3);
  expect([...refusals(greedy), ...refusals(second)]).toEqual(Array(3).fill(expect.stringMatching(/too many/)));
  expect((await waitingFor(second)).length).toBeGreaterThanOrEqual(2);
  await home.pending(5);
});
