import { generateKeyPairSync } from 'node:crypto';
import { nsecEncode } from 'nostr-tools/nip19';
import { expect, test } from 'vitest';
import { parseAgentTerms } from '../../src/core/http/agent-key.ts';
import { readCall } from '../../src/core/http/outgoing.ts';
import { agentSecretFromText } from '../../src/core/http/secret-text.ts';
import { sha256 } from '../support/http-verifiers.js';

const read = (fields) =>
  readCall([JSON.stringify({ method: 'POST', url: 'https://api.example/', ...fields })]).outgoing;

test.each([
  [{ url: '/orders?hunter2' }, 'whole http'],
  [{ url: 'ftp://api.example/?hunter2' }, 'whole http'],
  [{ url: 'https://me:hunter2@api.example/' }, 'no user or password'],
  [{ method: 'GET /hunter2' }, 'HTTP method'],
  [{ headers: { a: 'hunter2\n"@path": /' } }, "header's value"],
  [{ headers: { '@hunter2': 'a' } }, "header's name"],
  [{ headers: { a: ['hunter2'] } }, 'names and strings'],
  [{ body: '{"hunter2":1}' }, 'base64'],
  [{ bodySha256: 'hunter2' }, '64 hex digits'],
  [{ body: btoa('a'), bodySha256: sha256('b') }, 'not the SHA-256'],
  [{ headers: { 'Content-Digest': 'sha-256=:hunter2:' } }, 'give body or bodySha256'],
  [{ key: 'hunter2 x' }, 'name of an agent key'],
  [{ hunter2: 'a' }, 'besides those only'],
  [{ tag: 'http-message-signatures-directory' }, 'besides those only'],
])('a call with %j is refused, and not quoted', (fields, why) => {
  expect(() => read(fields)).toThrow(why);
  expect(() => read(fields)).not.toThrow('hunter2');
});

test('a call is read as it will be sent', () => {
  expect(read({ headers: { 'X-A': ' 1 ', 'x-a': '2' }, body: '', key: null })).toEqual({
    method: 'POST',
    url: 'https://api.example/',
    headers: { 'x-a': '1, 2' },
  });
  expect(read({ bodySha256: sha256('a', 'base64') }).bodySha256).toBe(sha256('a'));
});

test.each([
  ['rfc9421', generateKeyPairSync('ed25519'), 'erc8128'],
  ['erc8128', generateKeyPairSync('ec', { namedCurve: 'secp256k1' }), 'web-bot-auth'],
])('a secret for %s is read as people save it', (profile, { privateKey, publicKey }, other) => {
  const jwk = privateKey.export({ format: 'jwk' });
  const hex = Buffer.from(jwk.d, 'base64url').toString('hex');
  const pem = privateKey.export({ format: 'pem', type: 'pkcs8' });
  const saved = [pem, pem.replaceAll('\n', '\r\n'), JSON.stringify(pem), JSON.stringify(jwk, null, 2)];
  saved.push(`\`\`\`json\n${saved[3]}\n\`\`\``, `// the bot's key\n${saved[3]}`, `JWK='${JSON.stringify(jwk)}'`);
  for (const text of [...saved, `${hex.toUpperCase()}\r\n\r\n`, `export PRIVATE_KEY="0x${hex}"`]) {
    expect(agentSecretFromText(text, profile)).toBe(hex);
  }
  const refusal = (text) => () => agentSecretFromText(text, profile);
  expect(() => agentSecretFromText(pem, other)).toThrow('on the curve');
  expect(refusal(publicKey.export({ format: 'pem', type: 'spki' }))).toThrow('no secret key');
  expect(refusal(JSON.stringify(publicKey.export({ format: 'jwk' })))).toThrow('public key');
  expect(refusal(nsecEncode(Buffer.from(hex, 'hex')))).toThrow('Nostr key');
  expect(refusal(`${hex}\n${sha256(hex)}`)).toThrow('several');
  expect(refusal(hex.slice(1))).toThrow('not a secret key');
});

test("a key's terms are refused where its profile has no use for them", () => {
  expect(parseAgentTerms({ profile: 'web-bot-auth', agent: 'Bot.example/' }).agent).toBe('https://bot.example');
  for (const agent of [undefined, 'http://bot.example', 'https://a@bot.example', 'https://bot.example/?a']) {
    expect(() => parseAgentTerms({ profile: 'web-bot-auth', agent })).toThrow('https URL');
  }
  expect(() => parseAgentTerms({ profile: 'rfc9421', chain: 1 })).toThrow('only for --profile erc8128');
  expect(() => parseAgentTerms({ profile: 'erc8128', agent: 'a.example' })).toThrow('only for --profile web-bot-auth');
});
