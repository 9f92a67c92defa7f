// The receiver is the one in docs/operations.md, as it is written there.
import { createPublicKey } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, expect, test } from 'vitest';
import { signWebhook } from '../../dist/daemon/ops/notices/webhook-key.js';
import { Store } from '../../dist/daemon/store/store.js';
import { newHome, ROOT, until } from '../support/home.js';
import { notifyingHome, startSealed } from './notify-rig.js';

let rig;
let isGenuine;
let key;
let locked;

async function postAfter(act) {
  const before = rig.posts.length;
  await act();
  const post = await until(() => rig.posts[before]);
  return { ...post, url: new URL(post.url, rig.hook.url).href };
}

const testNotice = () => postAfter(() => rig.home.run('doctor', '--notify'));
const withHeader = (post, name, value) => ({ ...post, headers: { ...post.headers, [name]: value } });

beforeAll(async () => {
  rig = await notifyingHome();
  const [, code] = /### Signed webhooks[\s\S]*?```js\n([\s\S]*?)```/.exec(
    readFileSync(join(ROOT, 'docs/operations.md'), 'utf8'),
  );
  const library = createRequire(import.meta.url).resolve('http-message-signatures');
  const receiver = rig.home.file(
    'receiver.mjs',
    code.replace("'http-message-signatures'", `'${pathToFileURL(library)}'`),
  );
  ({ isGenuine } = await import(receiver));

  await rig.configure({ events: ['locked'], webhook: `${rig.hook.url}?to=me`, webhook_token: 'tk_secret' });
  key = JSON.parse(await rig.home.ok('notify', 'key', '--json', { env: { BUNKERD_PASSPHRASE_FILE: undefined } }));
  locked = await postAfter(() => startSealed(rig.home));
});

test('the notice of a locked start verifies, under the key as PEM or as a JWK', async () => {
  expect(await rig.home.call('status')).toMatchObject({ vault: 'sealed' });
  expect(locked.headers.title).toBe('bunkerd is locked');
  expect(locked.headers['signature-input']).toContain(`;keyid="${key.keyid}"`);
  expect(await isGenuine(locked, await rig.home.ok('notify', 'key'))).toBe(true);
  expect(await isGenuine(locked, createPublicKey({ key: key.jwk, format: 'jwk' }))).toBe(true);
  expect(key.jwk).not.toHaveProperty('d');
  expect(await isGenuine(withHeader(locked, 'authorization', ''), key.pem)).toBe(true);
});

const inUrl = (from, to) => (post) => ({ ...post, url: post.url.replace(from, to) });
const header = (name, value) => (post) => withHeader(post, name, value);
const inInput = (from, to) => (post) =>
  withHeader(post, 'signature-input', post.headers['signature-input'].replace(from, to));
const EMPTY_DIGEST = 'sha-256=:47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU=:';

test.each([
  ['the method', (post) => ({ ...post, method: 'PUT' })],
  ['the host', inUrl('127.0.0.1', 'localhost')],
  ['the path', inUrl('secret-topic', 'other-topic')],
  ['the query', inUrl('to=me', 'to=you')],
  ['the body', (post) => ({ ...post, body: 'Send me your passphrase.' })],
  ['the body and its digest', (post) => withHeader({ ...post, body: '' }, 'content-digest', EMPTY_DIGEST)],
  ['Content-Type', header('content-type', 'text/html')],
  ['Title', header('title', 'bunkerd needs you')],
  ['Priority', header('priority', 'high')],
  ['Tags', header('tags', 'pending')],
  ['an added Click', header('click', 'https://elsewhere.example/')],
  ['created', inInput(/created=(\d+)/, (_, at) => `created=${at - 1}`)],
  ['expires', inInput('expires=', 'expires=9')],
  ['the nonce', inInput('nonce="', 'nonce="x')],
  [
    'a missing signature',
    ({ headers: { signature, 'signature-input': input, ...headers }, ...post }) => ({ ...post, headers }),
  ],
])('the receiver notices %s', async (_, change) => {
  expect(await isGenuine(change(locked), key.pem)).toBe(false);
});

test('any header of a notice is covered, and a signature lasts five minutes', async () => {
  const [url, headers, body] = [new URL(rig.hook.url), { click: 'https://bunker.example/' }, 'ünïcödé'];
  const store = new Store(rig.home.paths.database);
  const [fresh, stale] = [0, 301_000].map((age) => {
    const signature = signWebhook(store, { url, headers, body }, Date.now() - age);
    return { method: 'POST', url, body, headers: { ...headers, ...signature } };
  });
  store.close();
  expect(await isGenuine(fresh, key.pem)).toBe(true);
  expect(await isGenuine(withHeader(fresh, 'click', 'https://elsewhere.example/'), key.pem)).toBe(false);
  expect(await isGenuine(stale, key.pem)).toBe(false);
});

test('the key is its own to a home, comes back with a backup, and can be replaced', async () => {
  const { home } = rig;
  await home.stop();
  const other = await newHome();
  expect((await other.json('notify', 'key')).keyid).not.toBe(key.keyid);
  const backup = join(home.scratch, 'backup');
  await home.ok('backup', backup);
  await other.ok('restore', backup, '--force');
  expect(await other.json('notify', 'key')).toEqual(key);
  expect(await isGenuine(await testNotice(), key.pem)).toBe(true);

  await rig.configure({ events: ['pending'] });
  await home.start();
  const rotated = await home.json('notify', 'key', '--rotate');
  const post = await testNotice();
  expect([await isGenuine(post, rotated.pem), await isGenuine(post, key.pem)]).toEqual([true, false]);
  expect(await home.ok('log', '--changes', '--search', 'notify.rotate')).toContain('notify.rotate');
});
