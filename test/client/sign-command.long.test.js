import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { verifyEvent } from 'nostr-tools/pure';
import { beforeAll, expect, it } from 'vitest';
import { readToken } from '../../dist/client/options.js';
import { onCleanup, PROGRAM, runningHome, until } from '../support/home.js';
import { decide, ended, newToken, runJob, startJob } from './rig.js';

const input = '{"kind": 1, "content": "hello"}';
const eventsIn = (stdout) => stdout.trimEnd().split('\n').map(JSON.parse);
const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');
let home;
let uri;

beforeAll(async () => {
  home = await runningHome();
  ({ uri } = await newToken(home, 'sign_event:1'));
});

it('signs what PowerShell saved, fills in the date and the tags, and leaves no file', async () => {
  const given = {
    kind: 1,
    created_at: Math.floor(Date.now() / 1000) - 30,
    content: 'naïve 🙂\r\n',
    tags: [['t', 'a']],
  };
  const pretty = JSON.stringify(given, null, 4).replaceAll('\n', '\r\n');
  const job = startJob(uri, ['sign', '--json'], { input: utf16(`${pretty}\r\n${input}\r\n[${input}]\r\n`) });
  const { code, stdout } = await ended(job);
  expect(code).toBe(0);
  const events = eventsIn(stdout);
  const filled = { content: 'hello', tags: [], created_at: expect.closeTo(Date.now() / 1000, -3), pubkey: home.pubkey };
  expect(events).toMatchObject([given, filled, filled]);
  expect(events.every(verifyEvent)).toBe(true);
  expect(readdirSync(job.folder)).toEqual([]);
});

it('works for a user who has no home folder, as in many containers', async () => {
  const homeless = home.file(
    'homeless.cjs',
    "require('node:os').homedir = () => { throw new Error('no such user'); };",
  );
  const env = { HOME: undefined, NODE_OPTIONS: `--require ${homeless}` };
  expect(await runJob(uri, ['status'], { env })).toMatchObject({ stderr: expect.stringContaining('no such user') });
  expect(await runJob(uri, ['sign'], { input, env })).toMatchObject({ code: 0 });
});

it('answers each line before the next one comes', async () => {
  const child = spawn(process.execPath, [PROGRAM, 'sign'], { env: { BUNKERD_URI: uri } });
  onCleanup(() => child.kill());
  const lines = createInterface(child.stdout);
  for (const content of ['first', 'second']) {
    child.stdin.write(`${JSON.stringify({ kind: 1, content })}\n`);
    expect(JSON.parse((await once(lines, 'line'))[0]).content).toBe(content);
  }
  child.stdin.end();
  expect(await once(child, 'exit')).toEqual([0, null]);
});

it.each([
  ['nothing', '\n', 'No template was given'],
  ['no kind', '{"content": "a"}', 'needs a kind'],
  ['a mistyped field', '{"kind": 1, "contnet": "a"}', 'has "contnet" and no "content"'],
  ['milliseconds', '{"kind": 1, "created_at": 1714838400000}', 'in milliseconds'],
  ['a code page', Buffer.from('{"kind": 1, "content": "é"}', 'latin1'), 'neither UTF-8 nor UTF-16'],
])('refuses %s as wrong usage', async (_, input, words) => {
  expect(await runJob(uri, ['sign'], { input })).toEqual({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining(words),
  });
});

it('says that it waits, and stops at a denial with 3, keeping what was signed', async () => {
  const job = startJob(uri, ['sign'], { input: [input, '{"kind": 7}', '{"kind": 6}', input].join('\n') });
  await until(() => job.stderr.includes('Waiting for the owner'));
  await decide(home, 'approve');
  await decide(home, 'deny');
  const { code, stdout, stderr } = await ended(job);
  expect(code).toBe(3);
  expect(eventsIn(stdout).map(({ kind }) => kind)).toEqual([1, 7]);
  expect(stderr).toContain('bunkerd: Line 3: Denied: ');
});

it('takes the URI from a file', async () => {
  const file = home.file('token.txt', utf16(`${uri}\r\n`));
  expect(await runJob('', ['sign'], { input, env: { BUNKERD_URI_FILE: file } })).toMatchObject({ code: 0 });
  expect(await runJob('junk', ['sign', '--uri-file', file], { input })).toMatchObject({ code: 0 });
});

it('finds the URI in a file as people save it', async () => {
  const expected = await readToken({ uri });
  const forms = [
    `\ufeff"${uri}" \r\n\r\n\x1a`,
    `# ${uri.replace('secret=', 'secret=0')}\nexport BUNKERD_URI='${uri}'\nOTHER=1\n`,
    JSON.stringify({ name: 'ci', uri }),
    `${uri}\nmade-on-monday\n`,
    ...[60, 72, 80, 120].map((width) => uri.replace(new RegExp(`.{${width}}`, 'g'), '$&\r\n')),
  ];
  for (const form of forms) expect(await readToken({ uriFile: home.file('form', form) })).toEqual(expected);
  await expect(readToken({ uri: `${uri}\n${uri}0` })).rejects.toThrow('holds 2 bunker:// URIs');
});

it('never repeats the URI, wherever it was put', async () => {
  const cases = [
    [undefined, [], 2, 'BUNKERD_URI is not set'],
    [uri.replace('bunker', 'nostrconnect'), [], 2, 'holds no bunker:// URI'],
    [uri.replace(/\/\/./, '//'), [], 2, 'no valid public key'],
    [`${uri}0`, [], 3, 'Denied'],
    [undefined, [uri], 2, 'never in an argument'],
    [undefined, ['--uri-file', uri], 2, 'in place of'],
    [undefined, ['--timeout', uri], 2, 'length of time'],
  ];
  for (const [given, args, code, words] of cases) {
    const run = await runJob(given, ['sign', ...args], { input });
    expect(run).toEqual({ code, stdout: '', stderr: expect.stringContaining(words) });
    expect(run.stderr).not.toMatch(/[0-9a-f]{16}|relay=/);
  }
});
