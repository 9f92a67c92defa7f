import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { beforeAll, beforeEach, expect, it } from 'vitest';
import { requestOf } from '../../dist/cli/commands/job/fetch.js';
import { Terminal } from '../../scripts/terminal.js';
import { freePort, PROGRAM, runningHome, until } from '../support/home.js';
import { hellocoopAccepts, nostrToolsAccepts, rfc9421Accepts } from '../support/http-verifiers.js';
import { allowSite, decide, ended, newToken, runJob, startJob, startSite } from './rig.js';

const PICTURE = Buffer.concat([Buffer.from('\x00\r\n'), randomBytes(200_000)]);
const ANSWERS = {
  '/picture': { body: PICTURE },
  '/missing': { status: 404, body: 'no such order' },
  '/moved': { status: 302, headers: { location: '/' }, body: 'moved' },
  '/tricks': { body: 'a\x1b]0;title\x07\tb\r\nlast' },
  '/never': new Promise(() => {}),
};
let home;
let token;
let site;
let crawler;

beforeAll(async () => {
  home = await runningHome();
  crawler = await home.call('agentKey.add', { name: 'crawler', profile: 'rfc9421' });
  token = await newToken(home);
  site = await startSite(({ path }) => ANSWERS[path]);
  for (const agentKey of [undefined, 'crawler']) await allowSite(home, token, site, { agentKey });
});

beforeEach(() => void site.seen.splice(0));

const run = (path, ...args) => runJob(token.uri, ['fetch', site.origin + path, ...args]);

it('signs by NIP-98, prints the body, and leaves no file', async () => {
  const job = startJob(token.uri, ['fetch', `${site.origin}/orders?a=1`, '-sSL', '-d', '{"item":"té"}']);
  expect(await ended(job)).toMatchObject({ code: 0, stdout: 'ok' });
  expect(site.seen).toMatchObject([{ method: 'POST', headers: { 'content-type': 'application/json' } }]);
  expect(await nostrToolsAccepts(site.seen[0], home.pubkey)).toBe(true);
  expect(readdirSync(job.folder)).toEqual([]);
});

it('sends and receives bytes unchanged, with an agent key', async () => {
  const flags = ['--agent-key', 'crawler', '-X', 'patch', '-H', 'Content-Type: image/png', '-H', 'X-A: 1', '-d', '@-'];
  const saved = join(home.scratch, 'saved.png');
  const sent = await runJob(token.uri, ['fetch', `${site.origin}/picture`, ...flags, '-o', saved], { input: PICTURE });
  expect(sent).toMatchObject({ code: 0, stdout: '' });
  const [request] = site.seen;
  expect(request).toMatchObject({ method: 'PATCH', headers: { 'content-type': 'image/png', 'x-a': '1' } });
  expect([request.body.equals(PICTURE), readFileSync(saved).equals(PICTURE)]).toEqual([true, true]);
  expect(await rfc9421Accepts(request, crawler)).toBe(true);

  const args = ['fetch', `${site.origin}/picture`, '--agent-key', 'crawler', '--signature-key'];
  const { stdout } = spawn(process.execPath, [PROGRAM, ...args], { env: { BUNKERD_URI: token.uri } });
  expect((await buffer(stdout)).equals(PICTURE)).toBe(true);
  expect(await hellocoopAccepts(site.seen[1], crawler)).toBe(true);
});

it.each([
  ['/missing', [], 0, /^no such order$/, /answered 404 Not Found/],
  ['/missing', ['-f'], 22, /^$/, /answered 404/],
  ['/missing', ['--fail-with-body'], 22, /^no such order$/, /answered 404/],
  ['/moved', ['-i'], 0, /^HTTP\/1.1 200 OK\r\n.*\r\n\r\nok$/s, /^/],
  ['/moved', ['-I', '--no-location'], 0, /^HTTP\/1.1 302 Found\r\n.*location: \/\r\n(.+\r\n)*\r\n$/s, /^/],
  ['/moved', ['--json'], 0, /^{"status":200,"url":"http:[^"]*\/","headers":{.*},"body":"ok"}\n$/, /^/],
  ['/never', ['-m', '1.5'], 4, /^$/, /no whole response within 1s 500ms/],
])('%s with %j exits with %i', async (path, args, code, stdout, stderr) => {
  expect(await run(path, ...args)).toEqual({
    code,
    stdout: expect.stringMatching(stdout),
    stderr: expect.stringMatching(stderr),
  });
});

it('says that it waits, and tells a denial from a web server that is down', async () => {
  const args = ['fetch', `http://127.0.0.1:${await freePort()}/?key=query-secret`];
  for (const [verb, code, words] of [
    ['deny', 3, 'Denied'],
    ['approve', 1, 'The HTTP request failed: connect ECONNREFUSED'],
  ]) {
    const job = startJob(token.uri, args);
    await until(() => job.stderr.includes('Waiting for the owner'));
    await decide(home, verb);
    expect(await ended(job)).toEqual({ code, stdout: '', stderr: expect.stringContaining(words) });
    expect(job.stderr).not.toContain('query-secret');
  }
});

it('sends nothing if the output cannot be written, and makes no file for an error', async () => {
  expect(await run('/', '-o', join(home.scratch, 'no/file'))).toMatchObject({ code: 1 });
  expect(site.seen).toEqual([]);
  const file = join(home.scratch, 'error.txt');
  expect(await run('/missing', '-f', '-o', file)).toMatchObject({ code: 22 });
  expect(existsSync(file)).toBe(false);
});

it('keeps what a server sends from acting on a terminal', async () => {
  const inTerminal = (path) =>
    new Terminal(process.execPath, [PROGRAM, 'fetch', site.origin + path], { env: { BUNKERD_URI: token.uri } });
  const [text, picture] = [inTerminal('/tricks'), inTerminal('/picture')];
  expect([await text.exited, await picture.exited]).toEqual([0, 1]);
  expect(text.text).toMatch(/a\\x1b\]0;title\\x07 +b\nlast/);
  expect(picture.text).toContain('Save it with -o FILE');
});

const JSON_TEXT = '{\r\n  "a": "é"\r\n}\r\n';
const FORM = 'application/x-www-form-urlencoded';

it.each([
  ['JSON', JSON_TEXT, 'data', JSON_TEXT, 'application/json'],
  ['JSON with a byte-order mark', `\ufeff${JSON_TEXT}`, 'data', JSON_TEXT.replaceAll('\r', ''), 'application/json'],
  ['JSON in UTF-16', Buffer.from(JSON_TEXT, 'utf16le'), 'data', JSON_TEXT.replaceAll('\r', ''), 'application/json'],
  ['a form', 'a=1&b=2\r\n', 'data', 'a=1&b=2', FORM],
  ['lines', 'a=1\nb\n', 'data', 'a=1\nb\n', FORM],
  ['a form, byte for byte', '\ufeffa=1\r\n', 'binary', '\ufeffa=1\r\n', FORM],
])('reads a body file that holds %s', async (_, saved, flag, sent, type) => {
  const { body, headers } = await requestOf(site.origin, {}, [{ flag, value: `@${home.file('body', saved)}` }]);
  expect([body.toString(), headers.get('content-type')]).toEqual([sent, type]);
});

it('joins several bodies, and reads headers from a file', async () => {
  const file = home.file('headers', Buffer.from('\ufeffX-Key: k\r\n\r\nUser-Agent: mine\r\n', 'utf16le'));
  await run('/', '-d', 'a=1', '--data-raw', '@b', '-H', `@${file}`, '-H', 'X-Empty;', '-H', 'Content-Type:');
  const [{ body, headers }] = site.seen;
  expect([body.toString(), headers['content-type']]).toEqual(['a=1&@b', undefined]);
  expect(headers).toMatchObject({ 'x-key': 'k', 'user-agent': 'mine', 'x-empty': '' });
});

it.each([
  ['api.example/?secret', {}, 'does not start with https://'],
  ['https://me:secret@api.example', {}, 'password'],
  ['https://api.example', { header: ['Bearer secret'] }, 'Header 1 is not'],
  ['https://api.example', { header: ['A: secret\nB: 1'] }, 'Header 1 is not'],
  ['https://api.example', { header: ['Authorization: secret'] }, 'NIP-98 fills'],
  ['https://api.example', { request: 'GET' }, 'has no body'],
  ['https://api.example', { agentKey: '' }, 'is empty'],
  ['https://api.example', { signatureKey: true }, 'needs --agent-key'],
])('refuses %s with %j, and quotes neither', async (url, flags, words) => {
  const error = await requestOf(url, flags, [{ flag: 'data', value: 'a=1' }]).catch((it) => it);
  expect(error).toMatchObject({ code: 'usage', message: expect.stringContaining(words) });
  expect(error.message).not.toContain('secret');
});
