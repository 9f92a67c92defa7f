import { generateKeyPairSync } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { WireApp } from '../../support/app.js';
import { PASSPHRASE, runningHome, until } from '../../support/home.js';
import {
  callFor,
  nostrToolsAccepts,
  rfc9421Accepts,
  sha256,
  slicekitAccepts,
  webBotAuthAccepts,
  withHeaders,
} from '../../support/http-verifiers.js';

const ORDER = {
  method: 'POST',
  url: 'https://api.example/orders?token=query-secret',
  headers: { 'content-type': 'application/json; x=type-secret', authorization: 'Bearer header-secret' },
  body: JSON.stringify({ note: 'body-secret'.padEnd(201, '.') }),
};

let home;
const keys = {};

beforeAll(async () => {
  home = await runningHome({ config: '[log]\nlevel = "debug"' });
  const terms = {
    crawler: { profile: 'rfc9421' },
    bot: { profile: 'web-bot-auth', agent: 'bot.example' },
    eth: { profile: 'erc8128' },
  };
  for (const [name, options] of Object.entries(terms))
    keys[name] = await home.call('agentKey.add', { name, ...options });
});

const rule = (app, effect, options) =>
  home.call('policy.change', { client: app.pubkey, change: { type: 'add', effect, perms: 'sign_http', options } });

async function appWith(effect, options) {
  const app = await WireApp.paired(home);
  if (effect) await rule(app, effect, options);
  return app;
}

const ask = (app, fields) => app.request('sign_http', [callFor(ORDER, fields)]);
const signedBy = (answer) => withHeaders(ORDER, JSON.parse(answer.result));
const approve = (rows, more) => home.call('pending.decide', { items: rows, effect: 'allow', ...more });
const createdOf = ({ headers }) => Number(/created=(\d+)/.exec(headers['signature-input'])[1]);

test('the identity signs by NIP-98, and nostr-tools refuses any other request with that header', async () => {
  const app = await appWith();
  await home.ok(
    'policy',
    'allow',
    app.pubkey,
    'sign_http',
    '--host',
    'api.example',
    '--http-method',
    'POST',
    '--path',
    '/orders',
  );
  const signed = signedBy(await ask(app));
  expect(await nostrToolsAccepts(signed, home.pubkey)).toBe(true);
  const urls = ['api', 'orders', 'query'].map((part) => ({ url: ORDER.url.replace(part, 'other') }));
  for (const change of [...urls, { method: 'PUT' }, { body: '{"note":"other"}' }]) {
    expect(await nostrToolsAccepts({ ...signed, ...change }, home.pubkey)).toBe(false);
  }
  expect((await ask(app, { acceptSignature: 'a=()' })).error).toContain('need an agent key');
});

test.each([
  ['crawler', rfc9421Accepts],
  ['bot', webBotAuthAccepts],
  ['eth', slicekitAccepts],
])('the agent key %s signs for an app that was given it', async (key, accepts) => {
  const app = await appWith('allow', { host: 'api.example', agentKey: key });
  expect(await accepts(signedBy(await ask(app, { key })), keys[key])).toBe(true);
  const { name, profile, keyid } = keys[key];
  expect(JSON.parse(await app.result('get_agent_key', [key]))).toEqual({ name, profile, keyid });
});

test('a key that an app was not given is denied without asking, just as one that does not exist', async () => {
  const app = await appWith('allow', { host: 'api.example', agentKey: 'crawler' });
  for (const key of ['bot', 'nobody']) {
    for (const { error } of [
      await ask(app, { key, acceptSignature: '((' }),
      await app.request('get_agent_key', [key]),
    ]) {
      expect(error).toContain(`was not given the agent key ${key}`);
    }
  }
  await expect(rule(app, 'allow', { host: 'api.example', agentKey: 'nobody' })).rejects.toThrow(
    'There are: bot, crawler',
  );
});

test('a waiting request is denied once its key is taken away', async () => {
  const app = await appWith();
  const { added } = await rule(app, 'ask', { agentKey: 'crawler' });
  const answer = ask(app, { key: 'crawler' });
  const rows = await home.pending();
  await home.call('policy.change', { client: app.pubkey, change: { type: 'remove', ids: [added[0].id] } });
  await expect(approve(rows)).rejects.toThrow('No such request');
  expect((await answer).error).toContain('was not given');
});

test('an approval does not outlast the rule that gave the key', async () => {
  const app = await appWith();
  const { added } = await rule(app, 'ask', { agentKey: 'crawler', expires: '2s' });
  const answer = ask(app, { key: 'crawler' });
  await until(() => Date.now() > added[0].expiresAt);
  await expect(approve(await home.call('pending.list'))).rejects.toThrow(/No (such )?request/);
  expect((await answer).error).toContain('was not given');
});

test('a review says what is sent, and the signature is dated after the approval, across a restart', async () => {
  const app = await appWith('allow', { host: 'other.example', agentKey: 'crawler' });
  const id = app.send('sign_http', [callFor(ORDER, { key: 'crawler' })]);
  const [row] = await home.pending();
  expect(row.summary).toBe('POST api.example/orders as crawler, with 212 bytes of JSON');
  expect(await home.ok('pending', row.id)).toMatch(/good for 60 seconds.*token=query-secret.*body-secret/s);
  await home.restart();
  await app.listen();
  await until(() => Date.now() > row.createdAt + 2000);
  const approvedAt = Math.floor(Date.now() / 1000);
  const { rules } = await approve(await home.pending(), { remember: 'always' });
  const signed = signedBy(await app.answerTo(id));
  expect(await rfc9421Accepts(signed, keys.crawler)).toBe(true);
  expect(createdOf(signed)).toBeGreaterThanOrEqual(approvedAt - 5);
  expect(rules).toEqual(['Allow signing HTTP requests as crawler to POST at api.example']);
  expect(await ask(app, { key: 'crawler' })).not.toHaveProperty('error');
  expect(await home.ok('log', 'show', row.id)).toContain(row.summary);
});

test('a review says when a POST is signed with its body left open', async () => {
  const app = await appWith('ask', { agentKey: 'crawler' });
  const acceptSignature = 'sig=("@method" "@authority" "@path")';
  const said = [];
  for (const fields of [{}, { key: 'crawler', acceptSignature }, { key: 'crawler' }, { method: 'GET' }]) {
    const answer = app.request('sign_http', [JSON.stringify({ method: 'POST', url: 'https://a.example', ...fields })]);
    const rows = await home.pending();
    said.push(JSON.stringify(await home.call('pending.show', { id: rows[0].id })).includes('could send any'));
    await approve(rows);
    await answer;
  }
  expect(said).toEqual([true, true, false, false]);
});

test('a review says when it saw only a digest, and two calls for the same never share a nonce', async () => {
  const app = await appWith('ask', { agentKey: 'eth' });
  const answers = [1, 2].map(() => ask(app, { key: 'eth', body: undefined, bodySha256: sha256(ORDER.body) }));
  const rows = await home.pending(2);
  expect(rows[0].summary).toBe('POST api.example/orders as eth, with a body seen only as its digest');
  await approve(rows);
  const [first, second] = (await Promise.all(answers)).map(
    (it) => /nonce="(.*?)"/.exec(signedBy(it).headers['signature-input'])[1],
  );
  expect(first).not.toBe(second);
});

test('nothing is signed while the vault is locked, nor by a key that has since been rotated', async () => {
  const old = await home.call('agentKey.add', { name: 'turning', profile: 'rfc9421' });
  const app = await appWith('allow', { host: 'api.example', agentKey: 'turning' });
  await home.ok('lock');
  const held = ask(app, { key: 'turning' });
  expect((await home.pending())[0].state).toBe('locked');
  await home.call('unlock', { passphrase: PASSPHRASE });
  expect(await rfc9421Accepts(signedBy(await held), old)).toBe(true);

  const waiting = ask(app, { key: 'turning', url: 'https://other.example/' });
  await home.pending();
  const rotated = await home.call('agentKey.rotate', { name: 'turning' });
  expect((await waiting).error).toContain('was rotated');
  const signed = signedBy(await ask(app, { key: 'turning' }));
  expect([await rfc9421Accepts(signed, rotated), await rfc9421Accepts(signed, old)]).toEqual([true, false]);
});

test("the secret guard knows an agent key's secret in each spelling, even after a restart and a lock", async () => {
  const { privateKey } = generateKeyPairSync('ed25519');
  const jwk = privateKey.export({ format: 'jwk' });
  const secret = Buffer.from(jwk.d, 'base64url').toString('hex');
  await home.call('agentKey.add', { name: 'leaky', profile: 'rfc9421', secret });
  const app = await appWith('allow', { host: 'api.example' });
  await home.restart();
  await app.listen();
  await home.ok('lock');
  const pem = privateKey.export({ format: 'pem', type: 'pkcs8' });
  for (const leak of [{ url: `https://api.example/${secret}` }, { headers: { a: jwk.d } }, { body: btoa(pem) }]) {
    expect((await ask(app, leak)).error).toContain('secret guard');
  }
  await expect(app.sign({ kind: 1, content: JSON.stringify(jwk) })).rejects.toThrow('secret guard');
  await home.call('unlock', { passphrase: PASSPHRASE });
  expect(await home.ok('log', '--json')).not.toContain(secret);
});

test('records can be listed, searched, explained and replayed', async () => {
  const app = await appWith('allow', { host: 'api.example', agentKey: 'crawler' });
  for (const path of ['/invoices/7', '/refunds']) await ask(app, { key: 'crawler', url: `https://api.example${path}` });
  const found = await home.jsonLines('log', '--search', 'invoices crawler');
  expect(found).toMatchObject([
    { method: 'sign_http', path: '/invoices/7', agentKey: 'crawler', notes: { keyid: keys.crawler.keyid } },
  ]);
  expect(await home.ok('log', 'show', found[0].id)).toContain('POST api.example/invoices/7 as crawler');
  const dry = await home.json('policy', 'deny', app.pubkey, 'sign_http', '--path', '/refunds', '--dry-run');
  expect(dry).toMatchObject({ replayed: 2, differences: [{ before: 'allow', after: 'deny', count: 1 }] });
  const explain = async (options) =>
    (await home.call('policy.explain', { client: app.pubkey, request: 'sign_http', options })).effect;
  const sketches = [{ host: 'api.example', agentKey: 'crawler', path: '/a%2Fb' }, {}, { agentKey: 'bot' }];
  expect(await Promise.all(sketches.map(explain))).toEqual(['allow', 'ask', 'deny']);
});

test('no query value, header value or body is on disk or in the log, nor any plain hash of one', async () => {
  const app = await appWith();
  const answers = [ask(app), ask(app)];
  const rows = await home.pending(2);
  expect(rows[0].digest).not.toBe(rows[1].digest);
  await approve(rows);
  const login = JSON.parse(atob(JSON.parse((await answers[0]).result).authorization.slice(6)));
  await ask(app, { url: `${ORDER.url}&${'x'.repeat(9000)}` });
  await home.ok('log', 'verify');
  const files = readdirSync(home.dir, { withFileTypes: true }).filter((it) => it.isFile());
  const kept = [
    ...files.map(({ name }) => readFileSync(join(home.dir, name), 'latin1')),
    home.daemon.stdout,
    home.daemon.stderr,
  ].join();
  expect(kept).toContain('api.example/orders');
  const hashes = [sha256(ORDER.body), sha256(ORDER.body, 'base64'), login.id, login.sig];
  for (const secret of ['query-secret', 'type-secret', 'header-secret', 'body-secret', btoa(ORDER.body), ...hashes]) {
    expect(kept.includes(secret), secret).toBe(false);
  }
});
