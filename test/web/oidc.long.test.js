import { createHash } from 'node:crypto';
import { afterEach, beforeAll, expect, test } from 'vitest';
import { note, WireApp } from '../support/app.js';
import { until } from '../support/home.js';
import { startProvider } from './provider.js';
import { decision, homeWithPage, recordOf, Visitor } from './visitor.js';

let provider;
let home;
beforeAll(async () => {
  provider = await startProvider();
  home = await homeWithPage({ web: provider.web });
  const { url } = await home.json('approver', 'add', 'me', '--oidc');
  await signIn(new Visitor(home), { token: url.split('#')[1] });
});
afterEach(() => provider.mock());

/** The path to which the provider sends the browser back. `alter` changes what it is asked. */
async function visitProvider(visitor, params, alter = () => {}) {
  const url = new URL((await visitor.post('oidc', params)).url);
  alter(url.searchParams);
  const back = new URL((await fetch(url, { redirect: 'manual' })).headers.get('location'));
  return back.pathname + back.search;
}

const land = async (visitor, path) => (await visitor.send('GET', path)).headers.location;

const signIn = async (visitor, params = {}, alter) => land(visitor, await visitProvider(visitor, params, alter));

const whoIs = async (visitor) => (await visitor.post('session')).approver;

test('an enrolled account signs in, and comes back to where it was', async () => {
  const visitor = new Visitor(home);
  expect(await visitor.post('session')).toEqual({ approver: null, oidc: new URL(provider.issuer).host });
  expect(await signIn(visitor, { next: '/request/01ABC' })).toBe('/request/01ABC');
  expect(await whoIs(visitor)).toEqual({ name: 'me', type: 'oidc' });
  expect(await home.call('approver.list')).toMatchObject([{ subject: expect.stringMatching(`^${provider.issuer} .`) }]);
  expect(await signIn(visitor, { next: '//evil.example.test' })).toBe('/');
});

test.each([
  ['token?expired=true', '"exp"'],
  ['token?aud=app_other', '"aud"'],
  ['token?iss=http://127.0.0.1:1', '"iss"'],
  ['token?wrongKey=true', 'signature'],
  ['token?error=invalid_grant', 'invalid_grant'],
  ['token?error=server_error&status=500', 'status'],
  ['authorize?error=access_denied', 'access_denied'],
])('the fault %s lets nobody in, and the log says why', async (fault, cause) => {
  await provider.mock(fault);
  const [visitor, logged] = [new Visitor(home), home.daemon.stderr.length];
  expect(await signIn(visitor)).toBe('/#login-failed');
  expect(await whoIs(visitor)).toBe(null);
  const line = await until(() => /a login through .* failed.*\n/.exec(home.daemon.stderr.slice(logged))?.[0]);
  expect(line.replaceAll('\\', '')).toContain(cause);
});

test('another account is no approver, even with the same email address', async () => {
  const visitor = new Visitor(home);
  await provider.mock('user/1');
  expect(await signIn(visitor)).toBe('/#login-unknown');
  await provider.mock();
  await provider.mock('claims?sub=someone-else');
  expect(await signIn(visitor, {}, (asked) => asked.set('scope', 'openid email'))).toBe('/#login-unknown');
  expect(await whoIs(visitor)).toBe(null);
});

test.each(['nonce', 'state', 'code_challenge'])('an answer to another %s is refused', async (name) => {
  const visitor = new Visitor(home);
  expect(await signIn(visitor, {}, (asked) => asked.set(name, 'A'.repeat(43)))).toBe('/#login-failed');
  expect(await whoIs(visitor)).toBe(null);
});

test('the way back works once, and only in the browser that set out', async () => {
  const [visitor, other] = [new Visitor(home), new Visitor(home)];
  const path = await visitProvider(visitor, {});
  expect(await land(other, path)).toBe('/#login-failed');
  other.cookies = new Map(visitor.cookies);
  expect(await land(visitor, path)).toBe('/');
  expect(await land(other, path)).toBe('/#login-failed');
  expect(await whoIs(other)).toBe(null);
});

test("the daemon takes the provider's own token once, and no forged one", async () => {
  async function idToken() {
    const client = { client_id: 'app_test', redirect_uri: `${home.page}/oidc/callback` };
    const verifier = 'v'.repeat(43);
    const asked = new URLSearchParams({
      ...client,
      response_type: 'code',
      scope: 'openid',
      nonce: await home.call('page.nonce'),
      code_challenge: createHash('sha256').update(verifier).digest('base64url'),
      code_challenge_method: 'S256',
    });
    const { headers } = await fetch(`${provider.issuer}/authorize?${asked}`, { redirect: 'manual' });
    const code = new URL(headers.get('location')).searchParams.get('code');
    const body = new URLSearchParams({ ...client, grant_type: 'authorization_code', code, code_verifier: verifier });
    return (await (await fetch(`${provider.issuer}/oauth/token`, { method: 'POST', body })).json()).id_token;
  }
  const loginAs = (idToken) => home.call('page.loginAs', { idToken });
  const genuine = await idToken();
  await provider.mock('user/1');
  const [header, , signature] = (await idToken()).split('.');
  await expect(loginAs([header, genuine.split('.')[1], signature].join('.'))).rejects.toThrow('was not signed by');
  expect(await loginAs(genuine)).toHaveProperty('secret');
  await expect(loginAs(genuine)).rejects.toThrow('has been used');
  const unspent = await idToken();
  await home.restart();
  await expect(loginAs(unspent)).rejects.toThrow('was not asked for here');
  await provider.mock('token?wrongKey=true');
  await expect(loginAs(await idToken())).rejects.toThrow("the provider's key");
});

test("a passkey's link enrols no account, and an account's link no passkey", async () => {
  const link = async (type) => (await home.call('approver.invite', { name: 'mixed', type })).url.split('#')[1];
  const visitor = new Visitor(home);
  await provider.mock('user/2');
  const token = await link('passkey');
  expect(await signIn(visitor, { token })).toBe('/#login-failed');
  const response = visitor.passkey.create((await visitor.post('enrol/options', { token })).options, home.page);
  await expect(visitor.post('enrol', { token: await link('oidc'), response })).rejects.toThrow('This link');
});

test('such a login denies and locks, and approving takes a passkey, which the record names', async () => {
  const visitor = new Visitor(home);
  await signIn(visitor);
  const app = await WireApp.paired(home);
  for (const content of ['one', 'two']) app.send('sign_event', [JSON.stringify(note(content))]);
  const [one, two] = await home.pending(2);
  await visitor.narrow('pending.decide', decision('deny', [one]));
  expect((await recordOf(home, one.id)).approver).toMatchObject({ name: 'me', type: 'oidc' });
  await expect(visitor.widen('pending.decide', decision('allow', [two]))).rejects.toThrow('This takes a passkey');

  const phone = await Visitor.enrolled(home, 'phone');
  await expect(visitor.widen('pending.decide', decision('allow', [two]))).rejects.toThrow('not accepted');
  visitor.passkey = phone.passkey;
  await visitor.widen('pending.decide', decision('allow', [two]));
  expect((await recordOf(home, two.id)).approver).toMatchObject({ name: 'phone', type: 'passkey' });
  await visitor.narrow('lock');
  expect((await home.call('status')).locked).toBe(true);
});

test('strangers whose logins fail cannot fill the log', async () => {
  await home.restart();
  for (let visitors = 0; visitors < 2; visitors++) {
    const stranger = new Visitor(home);
    for (let tries = 0; tries < 30; tries++) {
      stranger.cookies.set(`bunkerd-oidc-${home.webPort}`, 'made-up');
      expect(await land(stranger, '/oidc/callback')).toBe('/#login-failed');
    }
  }
  const { daemon } = home;
  await home.stop();
  expect(daemon.stderr.match(/a login through/g).length).toBeLessThan(30);
  await home.start();
});

test('a browser that comes while the daemon starts gets an answer', async () => {
  await home.stop();
  const started = home.start();
  const { status } = await until(() => new Visitor(home).send('GET', '/').catch(() => undefined));
  await started;
  expect([200, 503]).toContain(status);
});

test('the issuer may be given as the address of its discovery document', async () => {
  const web = provider.web.replace(provider.issuer, `${provider.issuer}/.well-known/openid-configuration`);
  await home.configure(`[web]\nlisten = "127.0.0.1:${home.webPort}"\n${web}`);
  await home.restart();
  const visitor = new Visitor(home);
  await signIn(visitor);
  expect(await whoIs(visitor)).toMatchObject({ name: 'me' });
});

test('doctor asks the provider, and its logins end when the config no longer names it', async () => {
  const visitor = new Visitor(home);
  await signIn(visitor);
  expect(await home.call('doctor')).toContainEqual(expect.objectContaining({ detail: 'the login provider answers' }));
  await home.configure(`[web]\nlisten = "127.0.0.1:${home.webPort}"`);
  expect((await home.call('reload')).needsRestart).toEqual(['web']);
  await home.restart();
  expect(await visitor.post('session')).toEqual({ approver: null, oidc: null });
});
