import { generateKeyPairSync } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { secp256k1 } from '@noble/curves/secp256k1.js';
import { httpbis } from 'http-message-signatures';
import { beforeAll, expect, test } from 'vitest';
import { generateKeyPair } from '../../dist/core/nostr/schnorr.js';
import { WireApp } from '../support/app.js';
import { Home, runningHome } from '../support/home.js';
import { callFor, lookUpAmong, sha256, webBotAuthAccepts, withHeaders } from '../support/http-verifiers.js';

let home;
beforeAll(async () => {
  home = await runningHome();
});

const newSecret = () => generateKeyPair().secret.toString('hex');
const add = (name, profile, secret) => home.call('agentKey.add', { name, profile, secret });

test('a key is imported from a file as Windows saves it, and listed with its public half alone', async () => {
  const { privateKey, publicKey } = generateKeyPairSync('ed25519');
  const pem = privateKey.export({ format: 'pem', type: 'pkcs8' }).replaceAll('\n', '\r\n');
  const input = Buffer.from(`\ufeff${pem}`, 'utf16le');
  await home.ok('agent-key', 'import', 'Partner', '--profile', 'rfc9421', { input });
  const made = await home.json('agent-key', 'new', 'pay', '--profile', 'erc8128', '--chain', '8453');
  expect(await home.json('agent-key', 'list')).toMatchObject([
    { name: 'Partner', profile: 'rfc9421', jwk: publicKey.export({ format: 'jwk' }) },
    { name: 'pay', profile: 'erc8128', keyid: `erc8128:8453:${made.address}` },
  ]);
  const { d } = privateKey.export({ format: 'jwk' });
  expect(JSON.stringify(await home.call('agentKey.list'))).not.toContain(d);
  for (const file of [home.paths.database, `${home.paths.database}-wal`]) {
    expect(readFileSync(file).includes(Buffer.from(d, 'base64url'))).toBe(false);
  }
  await expect(add('partner', 'rfc9421')).rejects.toThrow('already an agent key');
});

test('the same secret is never both an identity and an agent key, whichever comes first', async () => {
  const [first, second] = [newSecret(), newSecret()];
  const { Fn } = secp256k1.Point;
  const negated = (hex) =>
    Fn.neg(BigInt(`0x${hex}`))
      .toString(16)
      .padStart(64, '0');
  await home.call('key.import', { name: 'first', secret: first });
  await add('second', 'rfc9421', second);
  for (const spell of [(hex) => hex, negated]) {
    for (const profile of ['rfc9421', 'erc8128']) {
      await expect(add('twin', profile, spell(first))).rejects.toThrow('one purpose');
      await expect(add('twin', profile, spell(second))).rejects.toThrow('already here');
    }
    await expect(home.call('key.import', { name: 'twin', secret: spell(second) })).rejects.toThrow('one purpose');
  }
  await home.call('key.remove', { name: 'first' });
  await expect(add('twin', 'erc8128', first)).rejects.toThrow('one purpose');
  await expect(add('twin', 'erc8128', home.pubkey)).rejects.toThrow('a public key');
});

test('the directory holds both keys through a rotation, and each of them signs it', async () => {
  const key = await home.json(
    'agent-key',
    'new',
    'crawler',
    '--profile',
    'web-bot-auth',
    '--agent',
    'https://bot.example',
  );
  const { next } = await home.json('agent-key', 'rotate', 'crawler', '--prepare');
  const { url, headers, file } = await home.json('agent-key', 'directory', 'crawler', '--out', home.scratch);
  expect(file).toBe(join(home.scratch, '.well-known/http-message-signatures-directory'));
  const body = readFileSync(file);
  expect(headers['content-digest']).toBe(`sha-256=:${sha256(body, 'base64')}:`);
  const published = JSON.parse(body).keys.map((jwk) => ({ keyid: jwk.kid, jwk }));
  expect(published).toMatchObject([{ keyid: key.keyid, jwk: key.jwk }, next]);
  for (const it of published) {
    expect(
      await httpbis.verifyMessage(lookUpAmong([it]), { status: 200, headers }, { method: 'GET', url, headers: {} }),
    ).toBe(true);
  }

  const keyids = async () => (await home.call('agentKey.directory', { name: 'crawler', expires: '1d' })).keyids;
  expect(await home.json('agent-key', 'rotate', 'crawler')).toMatchObject({ ...next, previous: { keyid: key.keyid } });
  expect(await keyids()).toEqual([next.keyid, key.keyid]);
  await home.ok('agent-key', 'rotate', 'crawler', '--finish');
  expect(await keyids()).toEqual([next.keyid]);
  await expect(home.call('agentKey.directory', { name: 'pay', expires: '1d' })).rejects.toThrow('Only Web Bot Auth');
});

test('a key and its rules come back from a backup, and a removed key takes its rules with it', async () => {
  const key = await home.call('agentKey.add', { name: 'kept', profile: 'web-bot-auth', agent: 'kept.example' });
  const app = await WireApp.paired(home);
  await home.ok('policy', 'allow', app.pubkey, 'sign_http', '--host', 'api.example', '--agent-key', 'kept');
  const backup = join(home.scratch, 'home.backup');
  await home.ok('backup', backup);

  expect((await home.run('agent-key', 'remove', 'kept')).stderr).toContain('rules that name it (1). Add --yes');
  await home.ok('agent-key', 'remove', 'kept', '--yes');
  await add('kept', 'rfc9421');
  const request = { method: 'GET', url: 'https://api.example/', headers: {} };
  const call = [callFor(request, { key: 'kept' })];
  expect((await app.request('sign_http', call)).error).toContain('was not given');

  await home.stop();
  const restored = new Home();
  await restored.ok('restore', backup);
  await restored.start();
  await app.listen();
  expect(await webBotAuthAccepts(withHeaders(request, JSON.parse(await app.result('sign_http', call))), key)).toBe(
    true,
  );
});
