import { randomBytes } from 'node:crypto';
import { unpackEventFromToken } from 'nostr-tools/nip98';
import { beforeAll, expect, it } from 'vitest';
import { connect } from '../../dist/client/index.js';
import { runningHome, until } from '../support/home.js';
import * as outside from '../support/http-verifiers.js';
import { allowSite, decide, newToken, scriptedBunker, startSite } from './rig.js';

const ORDER = { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{"item":"tea"}' };
const DISCOVERY = '/.well-known/erc8128';
const keys = {};
let home;

beforeAll(async () => {
  home = await runningHome();
  const terms = {
    crawler: { profile: 'rfc9421' },
    bot: { profile: 'web-bot-auth', agent: 'https://bot.example' },
    eth: { profile: 'erc8128', chain: 8453 },
  };
  for (const [name, it] of Object.entries(terms)) keys[name] = await home.call('agentKey.add', { name, ...it });
});

/** A client whose token may have requests to these sites signed. */
async function clientFor(sites, agentKey, options) {
  const token = await newToken(home);
  for (const site of sites) await allowSite(home, token, site, { agentKey });
  return connect({ uri: token.uri, agentKey, onWait() {}, ...options });
}

const guardedBy = (accepts) => async (request) => ({ status: (await accepts(request).catch(() => false)) ? 200 : 401 });
const forCrawler = guardedBy((request) => outside.rfc9421Accepts(request, keys.crawler));

it.each([
  ['NIP-98', undefined, {}, outside.nostrToolsAccepts],
  ['RFC 9421', 'crawler', {}, outside.rfc9421Accepts],
  ['Signature-Key', 'crawler', { signatureKey: true }, outside.hellocoopAccepts],
  ['Web Bot Auth', 'bot', {}, outside.webBotAuthAccepts],
  ['ERC-8128', 'eth', {}, outside.slicekitAccepts],
])('is accepted by a server that verifies %s', async (_, name, init, accepts) => {
  const site = await startSite(guardedBy((request) => accepts(request, keys[name] ?? home.pubkey)));
  const { fetch } = await clientFor([site], name);
  // Far more than one NIP-46 message holds.
  const large = JSON.stringify({ data: randomBytes(3_000_000).toString('hex') });
  const responses = await Promise.all([
    fetch(`${site.origin}/a/../caf\u00e9?#top`, init),
    fetch(new URL('/orders?q=a b', site.origin), { ...ORDER, method: 'put', ...init }),
    fetch(new Request(site.origin, ORDER), init),
    fetch(site.origin, { ...ORDER, body: new Blob([large]).stream(), ...init }),
    fetch(site.origin, { method: 'POST', ...init }),
  ]);
  expect(responses.map(({ status }) => status)).toEqual([200, 200, 200, 200, 200]);
  expect((await globalThis.fetch(site.origin)).status).toBe(401);
  expect(site.seen.some(({ path }) => path === DISCOVERY)).toBe(name === 'eth');
});

it('signs the bytes and the boundary of a form', async () => {
  const site = await startSite(forCrawler);
  const body = new FormData();
  body.set('file', new Blob([randomBytes(100)]));
  expect((await (await clientFor([site], 'crawler')).fetch(site.origin, { method: 'POST', body })).status).toBe(200);
  expect(site.seen[0].headers['content-type']).toMatch(/^multipart\/form-data; boundary=/);
});

it.each([
  [301, 'POST', 'GET'],
  [302, 'POST', 'GET'],
  [302, 'PUT', 'PUT'],
  [303, 'PUT', 'GET'],
  [307, 'POST', 'POST'],
  [308, 'POST', 'POST'],
])('signs afresh after a %i, when %s becomes %s', async (status, method, becomes) => {
  const other = await startSite(forCrawler);
  const site = await startSite(({ path }) => ({
    status,
    headers: { location: path === '/old' ? 'new' : `${other.origin}/there?a=1` },
  }));
  const { fetch } = await clientFor([site, other], 'crawler');
  const credentials = { authorization: 'Bearer mine', cookie: 'a=b' };
  const headers = { ...ORDER.headers, ...credentials, 'x-trace': '7' };
  const response = await fetch(`${site.origin}/old`, { ...ORDER, method, headers });
  expect([response.status, response.redirected, response.url]).toEqual([200, true, `${other.origin}/there?a=1`]);

  const [first, second, third] = [...site.seen, ...other.seen];
  expect(second).toMatchObject({ path: '/new', method: becomes, headers: credentials });
  expect(await outside.rfc9421Accepts(second, keys.crawler)).toBe(true);
  expect(new Set([first, second, third].map((it) => it.headers.signature)).size).toBe(3);
  expect(third).toMatchObject({ method: becomes, headers: { 'x-trace': '7' } });
  expect(third.body?.toString()).toBe(becomes === 'GET' ? undefined : ORDER.body);
  const ofBody = becomes === 'GET' ? [] : ['content-digest', 'content-length', 'content-type'];
  expect(
    Object.keys(third.headers)
      .filter((it) => /^(content-|cookie|authorization)/.test(it))
      .sort(),
  ).toEqual(ofBody);
});

it('sends nothing to where a redirect points until the rules or the owner allow it', async () => {
  const other = await startSite();
  const site = await startSite(() => ({ status: 307, headers: { location: `${other.origin}/in` } }));
  const { fetch } = await clientFor([site]);
  const refused = fetch(site.origin).catch((error) => error);
  await decide(home, 'deny');
  expect(await refused).toMatchObject({
    code: 'denied',
    message: expect.stringContaining(`redirect to ${other.host}`),
  });
  expect(other.seen).toEqual([]);

  const approved = fetch(site.origin);
  await decide(home, 'approve');
  await approved;
  expect(await outside.nostrToolsAccepts(other.seen[0], home.pubkey)).toBe(true);
});

it("keeps fetch's other rules on redirects", async () => {
  const site = await startSite(({ path }) => ({
    status: 302,
    headers: { location: { '/data': 'data:,hello', '/user': site.origin.replace('//', '//u:p@') }[path] ?? path },
  }));
  const { fetch } = await clientFor([site]);
  expect((await fetch(site.origin, { redirect: 'manual' })).status).toBe(302);
  await expect(fetch(site.origin, { redirect: 'error' })).rejects.toThrow(TypeError);
  await expect(fetch(`${site.origin}/data`)).rejects.toThrow('does not start with https://');
  await expect(fetch(`${site.origin}/user`)).rejects.toThrow('password');
  expect(site.seen).toHaveLength(4);
  await expect(fetch(site.origin)).rejects.toThrow('more than 20 times');
  expect(site.seen).toHaveLength(4 + 21);
});

const challenge = (nonce) =>
  `own=("@method" "@authority" "@path" "content-digest" "content-length" "x-tenant");nonce="${nonce}"`;
const asTenant = { ...ORDER, headers: { ...ORDER.headers, 'x-tenant': 'blue' } };

it.each([401, 403, 429])('follows a challenge that comes with %i', async (status) => {
  const site = await startSite((request) =>
    request.headers['signature-input'].startsWith(challenge('n1').split(';')[0])
      ? forCrawler(request)
      : { status, headers: { 'accept-signature': challenge('n1') } },
  );
  expect((await (await clientFor([site], 'crawler')).fetch(site.origin, asTenant)).status).toBe(200);
  expect(site.seen.map(({ headers }) => headers['signature-input'].includes('nonce="n1"'))).toEqual([false, true]);
});

it('follows no second challenge, even after a redirect, and none that cannot be met', async () => {
  const site = await startSite(({ path, headers }) => {
    if (path === '/' && headers['signature-input'].startsWith('own='))
      return { status: 307, headers: { location: '/b' } };
    const asked = path === '/weak' ? 'sig=("@authority")' : challenge(site.seen.length);
    return { status: path === '/fine' ? 200 : 401, headers: { 'accept-signature': asked }, body: 'the reason' };
  });
  const unmet = [];
  const { fetch } = await clientFor([site], 'crawler', { onUnmetChallenge: (why) => unmet.push(why) });
  for (const path of ['/again', '/', '/weak', '/fine']) {
    expect(await (await fetch(site.origin + path, asTenant)).text()).toBe('the reason');
  }
  expect(site.seen.map(({ path }) => path)).toEqual(['/again', '/again', '/', '/', '/b', '/weak', '/fine']);
  expect(unmet).toEqual([expect.stringContaining('covers too little')]);
});

it('tells a challenge that cannot be met from a denial, whatever the key is called', async () => {
  const key = 'accept-signature';
  await home.call('agentKey.add', { name: key, profile: 'rfc9421' });
  const token = await newToken(home);
  const site = await startSite(async ({ path }) => {
    if (path === '/taken') await home.call('agentKey.remove', { name: key });
    return {
      status: 401,
      headers: { 'accept-signature': path === '/long' ? `a=("${'a'.repeat(5000)}")` : challenge(1) },
    };
  });
  await allowSite(home, token, site, { agentKey: key });
  const { fetch } = await connect({ uri: token.uri, agentKey: key });
  expect((await fetch(`${site.origin}/long`)).status).toBe(401);
  await expect(fetch(`${site.origin}/taken`, asTenant)).rejects.toMatchObject({ code: 'denied' });
});

function shapeOf({ headers: { 'signature-input': input } }) {
  const field = (name) => new RegExp(`;${name}="?(\\w+)`).exec(input)[1];
  return { label: input.split('=')[0], dialect: field('keyid'), lifetime: field('expires') - field('created') };
}

it.each([
  ["AuthProof's", '\ufeff{"label":"sigauth","ttlSeconds":45,"endpoints":{}}', 'sigauth', 'erc8128', 45],
  ["the draft's", '{"max_validity_sec":40,"chains":[8453]}', 'eth', 'eip155', 40],
  ['a web page as its', '<html></html>', 'eth', 'erc8128', 60],
  ['too large a', JSON.stringify({ label: 'big', more: 'x'.repeat(9000) }), 'eth', 'erc8128', 60],
])('signs for a site with %s discovery document, which it reads once', async (_, body, label, dialect, lifetime) => {
  const accepts = dialect === 'eip155' ? outside.recoveryAccepts : outside.slicekitAccepts;
  const guard = guardedBy((request) => accepts(request, keys.eth));
  const site = await startSite((request) => (request.path === DISCOVERY ? { body } : guard(request)));
  const { fetch } = await clientFor([site], 'eth');
  for (const init of [{ headers: { cookie: 'a=b' } }, ORDER]) expect((await fetch(site.origin, init)).status).toBe(200);
  const [discovery, ...signed] = site.seen;
  expect(discovery.path).toBe(DISCOVERY);
  expect(Object.keys(discovery.headers).filter((name) => /signature|cookie/.test(name))).toEqual([]);
  expect(signed.map(shapeOf)).toEqual([0, 1].map(() => ({ label, dialect, lifetime })));
});

it("lets @slicekit/erc8128's live challenge win over the document", async () => {
  const site = await startSite(async (request) => {
    if (request.path === DISCOVERY) return { body: '{"label":"stale","chains":[8453]}' };
    const { ok, challenge } = await outside.slicekitResult(request, { additionalRequestBoundComponents: ['x-tenant'] });
    return ok ? {} : { status: 401, headers: { 'accept-signature': challenge } };
  });
  expect((await (await clientFor([site], 'eth')).fetch(site.origin, asTenant)).status).toBe(200);
  expect(site.seen.slice(1).map(shapeOf)).toMatchObject([
    { label: 'stale', dialect: 'eip155' },
    { dialect: 'erc8128' },
  ]);
});

it('shows the bunker no header that it has no use for, and of a large body only the digest', async () => {
  const fake = await scriptedBunker({
    get_agent_key: (_, reply) => reply({ result: '{"profile":"rfc9421"}' }),
    sign_http: (_, reply) => reply({ result: '{"signature":"a","signature-input":"b"}' }),
  });
  const site = await startSite(() => ({ status: 401, headers: { 'accept-signature': challenge('n') } }));
  const { fetch } = await connect({ uri: fake.uri, agentKey: 'crawler' });
  const headers = { ...asTenant.headers, authorization: 'Bearer secret', cookie: 'secret', 'x-api-key': 'secret' };
  const body = randomBytes(16_385);
  await fetch(`${site.origin}/a#secret`, { ...ORDER, headers, body });
  const calls = fake.requests.flatMap(({ method, params }) => (method === 'sign_http' ? JSON.parse(params[0]) : []));
  const common = { key: 'crawler', method: 'POST', url: `${site.origin}/a`, bodySha256: outside.sha256(body) };
  expect(calls).toEqual([
    { ...common, headers: ORDER.headers },
    { ...common, headers: { ...asTenant.headers, 'content-length': '16385' }, acceptSignature: challenge('n') },
  ]);
  expect(site.seen[0].headers).toMatchObject(headers);
});

it("sends nothing when the bunker's answer is not a signature of this request", async () => {
  const site = await startSite();
  await (await clientFor([site])).fetch(site.origin, ORDER);
  const real = await unpackEventFromToken(site.seen.pop().headers.authorization);
  const header = (event) => ({ authorization: `Nostr ${btoa(JSON.stringify(event))}` });
  let answer;
  const fake = await scriptedBunker({
    get_agent_key: (_, reply) => reply({ result: '{"profile":"rfc9421"}' }),
    sign_http: (_, reply) => reply({ result: JSON.stringify(answer) }),
  });
  const { fetch } = await connect(fake.uri);
  const changed = (name) => fake.signed({ ...real, tags: real.tags.map((it) => (it[0] === name ? [name, 'x'] : it)) });
  const signature = { signature: 'a', 'signature-input': 'b' };
  const wrong = [
    ...[real, ...['u', 'method', 'payload'].map(changed)].map((event) => [header(event)]),
    [{}, 'crawler'],
    [{ ...signature, host: 'elsewhere' }, 'crawler'],
    [{ ...signature, 'content-digest': 'sha-256=:AA==:' }, 'crawler'],
  ];
  for (const [given, agentKey] of wrong) {
    answer = given;
    await expect(fetch(site.origin, { ...ORDER, agentKey })).rejects.toThrow('not a signature of this request');
  }
  expect(site.seen).toEqual([]);
  answer = header(changed('none'));
  expect((await fetch(site.origin, ORDER)).status).toBe(200);
});

it('is denied a key that it was not given, and can be aborted while it waits for the owner', async () => {
  const site = await startSite();
  const waits = [];
  const { fetch } = await clientFor([], undefined, { onWait: (wait) => waits.push(wait) });
  await expect(fetch(site.origin, { agentKey: 'eth' })).rejects.toMatchObject({ code: 'denied' });
  const stop = new AbortController();
  const waiting = fetch(site.origin, { signal: stop.signal });
  await until(() => waits.length > 0);
  stop.abort();
  await expect(waiting).rejects.toMatchObject({ name: 'AbortError' });
  await decide(home, 'approve');
  expect(site.seen).toEqual([]);
});
