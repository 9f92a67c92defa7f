import { createPublicKey, randomBytes } from 'node:crypto';
import { httpbis } from 'http-message-signatures';
import { parseDictionary } from 'structured-headers';
import { describe, expect, test } from 'vitest';
import { helpers, jwkToKeyID, validateNonce } from 'web-bot-auth';
import { jwkOf, keyidOf, parseAgentTerms } from '../../src/core/http/agent-key.ts';
import { publicOf, signAs } from '../../src/core/http/curves.ts';
import { signDirectory } from '../../src/core/http/directory.ts';
import { ed25519Signer } from '../../src/core/http/ed25519.ts';
import { readCall } from '../../src/core/http/outgoing.ts';
import { planSignature, signPlanned } from '../../src/core/http/plan.ts';
import { agentSecretFromText } from '../../src/core/http/secret-text.ts';
import { signMessage } from '../../src/core/http/signature.ts';
import {
  callFor,
  hellocoopAccepts,
  lookUpAmong,
  recoveryAccepts,
  rfc9421Accepts,
  sha256,
  slicekitAccepts,
  slicekitResult,
  webBotAuthAccepts,
  withHeaders,
} from '../support/http-verifiers.js';

function agent(options, secret = randomBytes(32)) {
  const key = { ...parseAgentTerms(options), name: 'crawler', public: publicOf(options.profile, secret) };
  return { key, secret, keyid: keyidOf(key), jwk: jwkOf(key), address: key.public };
}

function sign({ key, secret }, request, fields) {
  const { outgoing, wishes } = readCall([callFor(request, fields)]);
  const plan = planSignature(key, outgoing, wishes);
  return withHeaders(
    request,
    signPlanned(outgoing, plan, Date.now(), (base) => signAs(key, secret, base)),
  );
}

function inputOf({ headers }) {
  const [[label, [items, params]]] = parseDictionary(headers['signature-input']);
  const { created, expires, ...rest } = Object.fromEntries(params);
  return { label, covers: items.map(([name]) => name).join(' '), created, lifetime: expires - created, ...rest };
}

const GET = { method: 'GET', url: 'https://api.example/orders', headers: {} };
const POST = {
  method: 'POST',
  url: 'https://api.example:8443/orders?page=2&q=a%20b',
  headers: { 'content-type': 'application/json' },
  body: '{"amount":100}',
};

const plain = agent({ profile: 'rfc9421' });
const bot = agent({ profile: 'web-bot-auth', agent: 'https://bot.example' });
const draftBot = agent({ profile: 'web-bot-auth', agent: 'https://bot.example', agentForm: 'dictionary' });
const wallet = agent({ profile: 'erc8128', chain: 8453 });
const draftWallet = agent({ profile: 'erc8128', chain: 8453, dialect: 'eip155' });

test("gives the signature of RFC 9421's appendix B.2.6", () => {
  const pem = `-----BEGIN PRIVATE KEY-----
    MC4CAQAwBQYDK2VwBCIEIJ+DYvh6SEqVTm50DFtMDoQikTmiCqirVv9mWG9qfSnF
    -----END PRIVATE KEY-----`;
  const headers = { date: 'Tue, 20 Apr 2021 02:07:55 GMT', 'content-type': 'application/json', 'content-length': '18' };
  const message = { method: 'POST', url: new URL('https://example.com/foo?param=Value&Pet=dog'), headers };
  const input = {
    label: 'sig-b26',
    components: ['date', '@method', '@path', '@authority', 'content-type', 'content-length'],
    params: { created: 1618884473, keyid: 'test-key-ed25519' },
  };
  expect(signMessage(message, input, ed25519Signer(Buffer.from(agentSecretFromText(pem, 'rfc9421'), 'hex')))).toEqual({
    'signature-input':
      'sig-b26=("date" "@method" "@path" "@authority" "content-type" "content-length");created=1618884473;keyid="test-key-ed25519"',
    signature: 'sig-b26=:wqcAqbmYJ2ji2glfAMaRy4gruYYnx2nEFN2HN6jrnDnQCK1u02Gb04v9EDgwUPiu4A0w6vuQv5lIp5WPpBKRCw==:',
  });
});

const inUrl = (from, to) => (it) => ({ ...it, url: it.url.replace(from, to) });
const inHeader = (name, from, to) => (it) => withHeaders(it, { [name]: it.headers[name].replace(from, to) });
const OTHER_BODY = '{"amount":900}';

const CHANGES = {
  method: (it) => ({ ...it, method: 'PUT' }),
  host: inUrl('api.', 'evil.'),
  port: inUrl('8443', '8444'),
  path: inUrl('orders', 'refunds'),
  query: inUrl('page=2', 'page=3'),
  body: (it) => ({ ...it, body: OTHER_BODY }),
  'body and digest': (it) =>
    withHeaders({ ...it, body: OTHER_BODY }, { 'content-digest': `sha-256=:${sha256(OTHER_BODY, 'base64')}:` }),
  date: inHeader('signature-input', /(?<=created=)\d+/, (time) => time - 1),
  expiry: inHeader('signature-input', /(?<=expires=)\d+/, (time) => Number(time) + 1),
  nonce: inHeader('signature-input', 'nonce="', 'nonce="A'),
};
const type = inHeader('content-type', 'json', 'xml');
const agentUrl = inHeader('signature-agent', 'bot.', 'evil.');
const keyHeader = inHeader('signature-key', /$/, ';x2="y"');

describe.each([
  ['RFC 9421, by http-message-signatures', plain, {}, rfc9421Accepts, { type }],
  ['Signature-Key, by @hellocoop/httpsig', plain, { signatureKey: true }, hellocoopAccepts, { type, keyHeader }],
  ['Signature-Key, by http-message-signatures', plain, { signatureKey: true }, rfc9421Accepts, { type, keyHeader }],
  ['Web Bot Auth, by web-bot-auth', bot, {}, webBotAuthAccepts, { type, agentUrl }],
  ["Web Bot Auth's dictionary, by http-message-signatures", draftBot, {}, rfc9421Accepts, { type, agentUrl }],
  [
    'ERC-8128, by @slicekit/erc8128',
    wallet,
    {},
    slicekitAccepts,
    { chain: inHeader('signature-input', ':8453:', ':1:') },
  ],
  ["ERC-8128's eip155, by recovery", draftWallet, {}, recoveryAccepts, { type, scheme: inUrl('https', 'http') }],
])('%s', (_, key, fields, accepts, own) => {
  const signed = sign(key, POST, fields);

  test('is accepted with a query and a body, with neither, and from a digest alone', async () => {
    expect(await accepts(signed, key)).toBe(true);
    expect(await accepts(sign(key, GET, fields), key)).toBe(true);
    expect(await accepts(sign(key, { ...GET, method: 'POST' }, fields), key)).toBe(true);
    expect(await accepts(sign(key, POST, { ...fields, body: undefined, bodySha256: sha256(POST.body) }), key)).toBe(
      true,
    );
  });

  test('signs the URL as it goes on the wire', async () => {
    const url = 'HTTPS://API.example:443/x/../orders#top';
    expect(await accepts(sign(key, GET, { ...fields, url, method: 'get' }), key)).toBe(true);
  });

  test('is dated a few seconds back, lasts a minute and has a nonce of its own', () => {
    const { created, lifetime, nonce, keyid } = inputOf(signed);
    expect([created < Date.now() / 1000 - 2, lifetime, keyid]).toEqual([true, 60, key.keyid]);
    expect(inputOf(sign(key, POST, fields)).nonce).not.toBe(nonce);
  });

  test.each(Object.entries({ ...CHANGES, ...own }))('is refused after a change of its %s', async (_, change) => {
    expect(change(signed)).not.toEqual(signed);
    expect(await accepts(change(signed), key)).toBe(false);
  });
});

test("a keyid is the thumbprint that others compute, and an address is Ethereum's", async () => {
  expect(await jwkToKeyID(bot.jwk, helpers.WEBCRYPTO_SHA256, helpers.BASE64URL_DECODE)).toBe(bot.keyid);
  const one = agent({ profile: 'erc8128' }, Buffer.from('1'.padStart(64, '0'), 'hex'));
  expect(one.keyid).toBe('erc8128:1:0x7e5f4552091a69125d5dfcb7b8c2659029395bdf');
});

test("the app's own Content-Digest and Signature-Agent are replaced, not signed", async () => {
  const signed = sign(bot, withHeaders(POST, { 'content-digest': 'sha-256=:AA==:', 'signature-agent': '"https://x"' }));
  expect(signed.headers['signature-agent']).toBe('"https://bot.example"');
  expect(await webBotAuthAccepts(signed, bot)).toBe(true);
});

describe('Web Bot Auth', () => {
  test('has its tag and its nonce, and Signature-Agent in either form', () => {
    const { tag, nonce } = inputOf(sign(bot, GET));
    expect([tag, validateNonce(nonce)]).toEqual(['web-bot-auth', true]);
    const { headers } = sign(draftBot, GET);
    expect(headers['signature-agent']).toBe('sig1="https://bot.example"');
    expect(headers['signature-input']).toContain('"signature-agent";key="sig1"');
  });

  test('has a directory that each of its keys signs, for that host and that body alone', async () => {
    const agents = [bot, draftBot];
    const times = { now: Date.now(), expiresAt: Date.now() + 3_600_000 };
    const { url, headers, body } = signDirectory(bot.key.agent, [bot.key, draftBot.key], times, (key, base) =>
      signAs(key, agents.find((it) => it.key === key).secret, base),
    );
    expect(
      JSON.parse(body).keys.map((key) => createPublicKey({ key, format: 'jwk' }).export({ format: 'jwk' })),
    ).toEqual(agents.map(({ jwk }) => jwk));
    expect(headers['content-digest']).toBe(`sha-256=:${sha256(body, 'base64')}:`);
    expect(
      headers['signature-input'].match(
        /\("@authority";req "content-digest"\)[^,]*tag="http-message-signatures-directory"/g,
      ),
    ).toHaveLength(2);
    const accepts = (key, at, changed) =>
      httpbis.verifyMessage(
        lookUpAmong([key]),
        { status: 200, headers: { ...headers, ...changed } },
        { ...GET, url: at },
      );
    for (const key of agents) {
      expect(await accepts(key, url)).toBe(true);
      expect(await accepts(key, url.replace('bot.', 'evil.'))).toBe(false);
      expect(await accepts(key, url, { 'content-digest': 'sha-256=:AA==:' })).toBe(false);
    }
  });
});

describe('ERC-8128', () => {
  const discovered = (document, fields) => sign(wallet, GET, { discovery: JSON.stringify(document), ...fields });

  test('covers what each dialect asks for', () => {
    const usual = inputOf(sign(wallet, POST));
    expect(usual).toMatchObject({ label: 'eth', covers: '@authority @method @path @query content-digest' });
    const draft = inputOf(sign(draftWallet, GET));
    expect(draft).toMatchObject({ tag: 'erc8128', covers: '@scheme @authority @method @path @query' });
    expect([usual.tag, usual.alg, draft.alg]).toEqual([undefined, undefined, undefined]);
    expect(draft.keyid).toMatch(/^eip155:8453:0x[0-9a-f]{40}$/);
  });

  test("takes AuthProof's label and lifetime, and never its offer of a replayable signature", async () => {
    const endpoints = [{ path: '/orders', replay: 'replayable', binding: 'class-bound' }];
    const signed = discovered({ label: 'sigauth', ttlSeconds: 30, endpoints });
    const policy = { label: 'sigauth', strictLabel: true, maxValiditySec: 30 };
    expect(await slicekitResult(signed, policy, true)).toMatchObject({ ok: true, binding: 'request-bound' });
    expect(await slicekitResult(signed, policy, true)).toMatchObject({ ok: false, reason: 'replay' });
    expect((await slicekitResult(sign(wallet, GET), policy)).ok).toBe(false);
  });

  test("takes the draft's dialect and limit from its document, unless a live challenge says otherwise", async () => {
    const document = { max_validity_sec: 20, chains: [1, 8453] };
    expect(inputOf(discovered(document))).toMatchObject({ lifetime: 20, keyid: `eip155:8453:${wallet.address}` });
    const { ok, challenge } = await slicekitResult(discovered(document));
    expect(ok).toBe(false);
    expect(await slicekitAccepts(discovered(document, { acceptSignature: challenge }), wallet)).toBe(true);
    expect(() => discovered({ chains: ['eip155:10'] })).toThrow('does not list chain 8453');
  });

  test.each([
    '<html>',
    '[]',
    '{"label":"a b\\n","ttlSeconds":-1,"chains":"all"}',
    '{"ttlSeconds":86400}',
    JSON.stringify({ label: 'big', padding: 'x'.repeat(9000) }),
  ])('passes over what it cannot use in document %#', (discovery) => {
    expect(inputOf(sign(wallet, GET, { discovery }))).toMatchObject({
      label: 'eth',
      lifetime: 60,
      keyid: wallet.keyid,
    });
  });
});

describe('Accept-Signature', () => {
  const ENOUGH = '"@method" "@authority" "@path" "@query" "content-digest"';
  const challenged = (acceptSignature, key = plain) =>
    sign(key, withHeaders(POST, { 'x-account': '7' }), { acceptSignature });

  test('is met with exactly its label, its components and its nonce, and with our own dates', async () => {
    const signed = challenged(
      'need=("x-account" "@target-uri" "@method" "content-digest");created;expires=9999999999;keyid;nonce="n-1"',
    );
    expect(inputOf(signed)).toMatchObject({
      label: 'need',
      covers: 'x-account @target-uri @method content-digest',
      nonce: 'n-1',
      lifetime: 60,
      keyid: plain.keyid,
    });
    expect(await rfc9421Accepts(signed, plain)).toBe(true);
    expect(await rfc9421Accepts(withHeaders(signed, { 'x-account': '8' }), plain)).toBe(false);
  });

  test.each([
    [`(${ENOUGH});keyid="other"`, 'another key'],
    [`(${ENOUGH});alg="rsa-pss-sha512"`, 'another algorithm'],
    [`(${ENOUGH});tag="http-message-signatures-directory"`, 'a tag'],
    [`(${ENOUGH} "@status")`, 'the request lacks'],
    [`(${ENOUGH} "date")`, 'the request lacks'],
    [`(${ENOUGH} "constructor")`, 'the request lacks'],
    [`(${ENOUGH} "@signature-params")`, 'the request lacks'],
    [`(${ENOUGH} "@authority";req)`, ';req'],
    [`(${ENOUGH} "@path")`, 'twice'],
    [`(${ENOUGH});nonce="${'n'.repeat(300)}"`, 'too long'],
    ...['method', 'host', 'path', 'query', 'body'].map((part, at) => [
      `(${ENOUGH.split(' ').toSpliced(at, 1).join(' ')})`,
      `covers too little (not the ${part})`,
    ]),
    ['?1', 'not a list'],
  ])('passes over entry %#, and refuses it alone', (entry, why) => {
    expect(() => challenged(`a=${entry}`)).toThrow(why);
    expect(inputOf(challenged(`a=${entry}, b=(${ENOUGH})`)).label).toBe('b');
  });

  test('is refused when it is malformed', () => {
    for (const header of ['', '((', 'a=("@method"']) expect(() => challenged(header)).toThrow('is malformed');
  });

  test('can ask for Signature-Key, and for the other form of Signature-Agent', async () => {
    const acceptSignature = 'mine=("@method" "@authority" "@path" "signature-key")';
    expect(await hellocoopAccepts(sign(plain, GET, { acceptSignature }), plain)).toBe(true);
    const signed = challenged(`s=(${ENOUGH} "signature-agent";key="s");tag="web-bot-auth"`, bot);
    expect([signed.headers['signature-agent'], await rfc9421Accepts(signed, bot)]).toEqual([
      's="https://bot.example"',
      true,
    ]);
    expect(() => challenged(`s=(${ENOUGH})`, bot)).toThrow('not signature-agent');
    expect(() => sign(bot, GET, { signatureKey: true })).toThrow('only the profile rfc9421');
  });

  test('never gets a class-bound or replayable signature from an Ethereum key', async () => {
    const lax = { classBoundPolicies: ['@authority'], replayable: true };
    const { challenge } = await slicekitResult(POST, lax);
    const [bound, classBound] = challenge.split(', ');
    expect(await slicekitAccepts(challenged(`${classBound}, ${bound}`, wallet), wallet)).toBe(true);
    expect(() => challenged(classBound, wallet)).toThrow('covers too little');
    const draft = `s=("@scheme" ${ENOUGH});tag="erc8128"`;
    expect(inputOf(challenged(draft, wallet)).keyid).toBe(`eip155:8453:${wallet.address}`);
    expect(() => challenged(`${draft};nonce="short"`, wallet)).toThrow('too short');
  });
});
