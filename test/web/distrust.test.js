// What a page that has been taken over could say to the daemon.
import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { isoCBOR } from '@simplewebauthn/server/helpers';
import Database from 'better-sqlite3';
import { exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from 'jose';
import { beforeAll, describe, expect, test } from 'vitest';
import { verifyAssertion } from '../../dist/daemon/authority/webauthn.js';
import { onCleanup } from '../support/home.js';
import { watchLoading } from '../support/loaded.js';
import { unpack } from '../support/old-home.js';
import { Passkey } from '../support/passkey.js';
import { homeWithPage, Visitor } from './visitor.js';

const ALGORITHMS = [
  'RS256',
  'RS384',
  'RS512',
  'PS256',
  'PS384',
  'PS512',
  'ES256',
  'ES384',
  'ES512',
  'EdDSA',
  'Ed25519',
];

let home;
let loading;
let issuer;
let fetches = 0;
const pairs = {};

/** A provider that only publishes keys: one for each algorithm, and one that is not for signing. */
async function publishKeys() {
  const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 });
  for (const alg of ALGORITHMS) pairs[alg] = /^[RP]S/.test(alg) ? rsa : await generateKeyPair(alg);
  pairs.enc = await generateKeyPair('ES256');
  const jwk = async ([kid, { publicKey }]) => ({
    ...(await exportJWK(publicKey)),
    kid,
    use: kid === 'enc' ? kid : 'sig',
  });
  const keys = await Promise.all(Object.entries(pairs).map(jwk));
  const server = createServer(({ url }, response) => {
    if (url === '/keys') fetches++;
    response.end(JSON.stringify(url === '/keys' ? { keys } : { issuer, jwks_uri: `${issuer}/keys` }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onCleanup(() => server.close());
  issuer = `http://127.0.0.1:${server.address().port}`;
}

const call = (method, params) => home.call(method, params);
const link = async (name, type) => (await home.call('approver.invite', { name, type })).url.split('#')[1];
const seconds = (from) => Math.floor(Date.now() / 1000) + from;

async function claimsFor(token) {
  return { iss: issuer, sub: 'me', aud: 'app', exp: seconds(300), nonce: await call('page.nonce', { token }) };
}

async function idToken({ token, alg = 'ES256', kid = alg, key = pairs[kid].privateKey, ...claims } = {}) {
  return new SignJWT({ ...(await claimsFor(token)), ...claims }).setProtectedHeader({ alg, kid }).sign(key);
}

beforeAll(async () => {
  await publishKeys();
  home = await homeWithPage({ web: `oidc_issuer = "${issuer}"\noidc_client_id = "app"` });
  loading = watchLoading(home);
  await home.stop();
  await home.start([], { env: loading.env });
  expect(fetches).toBe(0);
  const token = await link('me', 'oidc');
  await call('page.loginAs', { token, idToken: await idToken({ token }) });
});

test('checking a login loads no package that parses tokens or certificates', () => {
  expect(loading.modules()).toContain('dist/daemon/authority/provider.js');
  expect(loading.files().filter((url) => /sd-jwt|simplewebauthn|openid-client/.test(url))).toEqual([]);
});

describe('an ID token', () => {
  const logsIn = async (idToken, token) => Boolean((await call('page.loginAs', { idToken, token })).secret);

  test.each(ALGORITHMS)('signed by %s logs in, once', async (alg) => {
    const text = await idToken({ alg });
    expect(await logsIn(text)).toBe(true);
    await expect(logsIn(text)).rejects.toThrow('has been used');
  });

  test.each([
    [{ key: generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey }, 'was not signed by'],
    [{ kid: 'enc' }, 'is not a key for that'],
    [{ alg: 'HS256', key: Buffer.alloc(32) }, 'no known public-key algorithm'],
    [{ iss: 'http://127.0.0.1:1' }, 'another issuer'],
    [{ aud: 'other' }, 'another client'],
    [{ aud: ['app', 'other'], azp: 'other' }, 'another client'],
    [{ exp: 1 }, 'has expired'],
    [{ nbf: 2 ** 40 }, 'not valid yet'],
    [{ exp: undefined }, 'lacks a claim'],
    [{ nonce: 'A'.repeat(72) }, 'was not asked for here'],
    [{ token: 'a link' }, 'was not asked for here'],
  ])('with %j is refused', async (fault, why) => {
    await expect(logsIn(await idToken(fault))).rejects.toThrow(why);
  });

  test('cannot be left out, be unsigned, or enrol when it was made for a login', async () => {
    await expect(call('page.loginAs', { iss: issuer, sub: 'me' })).rejects.toThrow('idToken');
    await expect(logsIn(new UnsecuredJWT(await claimsFor()).encode())).rejects.toThrow('is not signed');
    await expect(logsIn(await idToken({ sub: 'new' }), await link('new', 'oidc'))).rejects.toThrow('not asked for');
  });

  test('that is sent many times at once logs in once, and the provider is spared', async () => {
    const [text, before] = [await idToken({ aud: ['app', 'other'], azp: 'app' }), fetches];
    const tries = await Promise.allSettled(Array.from({ length: 8 }, () => logsIn(text)));
    expect(tries.filter(({ value }) => value)).toHaveLength(1);
    expect(fetches - before).toBeLessThan(3);
  });
});

describe('a new passkey', () => {
  async function enrol(name, passkey, faults, alter = (data) => data) {
    const token = await link(name, 'passkey');
    const { response } = passkey.create((await call('page.enrolmentOptions', { token })).options, home.page, faults);
    response.authenticatorData = alter(Buffer.from(response.authenticatorData, 'base64url')).toString('base64url');
    return call('page.enrol', { token, response: { response } });
  }

  const withMembers = (passkey, members) =>
    Object.assign(passkey, { cose: isoCBOR.encode(new Map([...isoCBOR.decodeFirst(passkey.cose), ...members])) });

  test.each([
    ['made on another page', { client: { origin: 'http://localhost:1' } }],
    ['made for another host', { rpId: 'example.test' }],
    ['made in a frame', { client: { crossOrigin: true } }],
    ['from an assertion', { client: { type: 'webauthn.get' } }],
    ['with no credential', {}, (data) => data.subarray(0, 37)],
    ['whose key is cut short', {}, (data) => data.subarray(0, -1)],
    ['whose key is off its curve', {}, (data) => data.fill(1, data.length - 32)],
    ['whose key never ends', {}, (data) => Buffer.concat([data.subarray(0, 71), Buffer.alloc(6000, 0xa1)])],
  ])('%s is refused', async (_, faults, alter) => {
    await expect(enrol('bad', new Passkey(), faults, alter)).rejects.toThrow('not accepted');
  });

  test('is refused with another algorithm, a short key, or the challenge of another link', async () => {
    await expect(enrol('bad', withMembers(new Passkey(), [[3, -35]]))).rejects.toThrow('not accepted');
    const short = withMembers(new Passkey('RS256'), [[-1, new Uint8Array(64).fill(255)]]);
    await expect(enrol('bad', short)).rejects.toThrow('not accepted');
    const { challenge } = (await call('page.enrolmentOptions', { token: await link('other', 'passkey') })).options;
    await expect(enrol('bad', new Passkey(), { client: { challenge } })).rejects.toThrow('not accepted');
  });

  test('may have more members and extensions, and need not count its uses until it once has', async () => {
    const passkey = withMembers(new Passkey(), Object.entries({ ops: [2, new Map([['a', true]])] }));
    const extensions = isoCBOR.encode(new Map([['credProtect', 2]]));
    await enrol('roomy', passkey, { counter: 0 }, (data) => Buffer.concat([data, extensions]));
    const visitor = new Visitor(home, passkey);
    for (const counter of [0, 0, 7]) await visitor.login({ counter });
    for (const counter of [7, 0]) await expect(visitor.login({ counter })).rejects.toThrow('not accepted');
  });

  test('is taken by the page from its attestation, unless that has a certificate or is no CBOR', async () => {
    const [visitor, token] = [new Visitor(home), await link('packed', 'passkey')];
    const made = visitor.passkey.create((await visitor.post('enrol/options', { token })).options, home.page);
    const { clientDataJSON, authenticatorData } = made.response;
    const authData = new Uint8Array(Buffer.from(authenticatorData, 'base64url'));
    const packed = (...statement) =>
      isoCBOR.encode(new Map(Object.entries({ fmt: 'packed', attStmt: new Map(statement), authData })));
    const send = (bytes) => {
      const response = { clientDataJSON, attestationObject: Buffer.from(bytes).toString('base64url') };
      return visitor.post('enrol', { token, response: { ...made, response } });
    };
    for (const bad of [packed(['x5c', [authData]]), 'text']) await expect(send(bad)).rejects.toThrow('not accepted');
    await send(packed(['alg', -7]));
    await visitor.login();
  });
});

test('a passkey that an earlier release stored is read as it is', () => {
  const db = new Database(unpack(4).paths.database);
  const one = (sql) => JSON.parse(db.prepare(sql).pluck().get());
  const details = one("SELECT details FROM approvers WHERE type = 'passkey'");
  const response = one("SELECT body -> '$.approver.assertion' AS it FROM transcript WHERE it IS NOT NULL");
  db.close();
  const { origin, challenge } = JSON.parse(Buffer.from(response.clientDataJSON, 'base64url'));
  const verify = (counter) => verifyAssertion(origin, { response }, challenge, { details: { ...details, counter } });
  expect(verify(details.counter - 1)).toBe(details.counter);
  expect(() => verify(details.counter)).toThrow('not accepted');
});
