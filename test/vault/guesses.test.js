import { execFileSync, spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { connectToDaemon } from '../../dist/daemon/control/client.js';
import { Guesses } from '../../dist/daemon/vault/guesses.js';
import { isSignedBy, note, WireApp } from '../support/app.js';
import { newHome, PASSPHRASE, runningHome, scratchFolder } from '../support/home.js';

const GUESS = 'a guess that must not be kept';
const HOUR = 3_600_000;

describe('on a clock of its own', () => {
  /** `guess` moves the clock on by `after` first. `isSlowed` tells whether a try would have to wait. */
  function rig() {
    const path = join(scratchFolder(), 'guesses.json');
    const it = { path, now: 1e12, records: [], recording: true };
    const record = (detail) => it.recording && it.records.push(Number.parseInt(detail, 10)) > 0;
    // A new one each time, as after a restart.
    const check = (caller, open) => new Guesses(path, { now: () => it.now, record }).check('here', caller, open);
    it.guess = async (times, after = 10_000) => {
      for (let done = 0; done < times; done++) {
        it.now += after;
        await expect(check(undefined, async () => null)).rejects.toMatchObject({ code: 'passphrase' });
      }
    };
    it.isSlowed = async (after) => {
      it.now += after;
      const leaving = new AbortController();
      const tried = check(leaving.signal, async () => 'opened');
      leaving.abort('left');
      return (await tried.catch((reason) => reason)) === 'left';
    };
    return it;
  }

  test('two typos are free, the wait then grows to a cap, and a right passphrase does not reset it', async () => {
    const it = rig();
    await it.guess(2, 0);
    expect(await it.isSlowed(0)).toBe(false);
    await it.guess(1, 0);
    expect([await it.isSlowed(249), await it.isSlowed(1)]).toEqual([true, false]);
    await it.guess(17);
    expect([await it.isSlowed(4499), await it.isSlowed(1)]).toEqual([true, false]);
    await it.guess(103);
    expect([await it.isSlowed(9999), await it.isSlowed(1)]).toEqual([true, false]);
    expect(it.records).toEqual([1, 2, 3, 5, 10, 20, 50, 100, 123]);
    await it.guess(1, HOUR);
    expect(await it.isSlowed(0)).toBe(false);
    expect(it.records.at(-1)).toBe(1);
  });

  test('a clock that is set back costs one wait, and a damaged file none', async () => {
    const it = rig();
    await it.guess(6);
    expect([await it.isSlowed(-1000 * HOUR), await it.isSlowed(1000)]).toEqual([true, false]);
    await it.guess(1);
    writeFileSync(it.path, '{"count":');
    expect(await it.isSlowed(0)).toBe(false);
  });

  test('a count that could not be recorded is not forgotten', async () => {
    const it = Object.assign(rig(), { recording: false });
    await it.guess(4, 2 * HOUR);
    it.recording = true;
    await it.isSlowed(HOUR);
    expect(it.records).toEqual([4]);
  });
});

async function recorded(home) {
  const records = (await home.jsonLines('log', 'export')).map((line) => line.record ?? line);
  return records.flatMap(({ action, detail }) => (action === 'passphrase.wrong' ? detail.replace(/ \S+Z/, '') : []));
}

test('every way to try one shares the count, through a lock and a crash, and nothing keeps the guess', async () => {
  const home = await runningHome();
  const wrong = (method, params) =>
    expect(home.call(method, params)).rejects.toMatchObject({ code: 'passphrase', message: 'Wrong passphrase.' });
  await wrong('key.export', { passphrase: GUESS, password: 'x' });
  await wrong('passphrase.change', { current: GUESS, next: 'x' });
  await home.call('lock');
  await wrong('unlock', { passphrase: GUESS });
  await wrong('unlock', { passphrase: GUESS });
  const { daemon } = home;
  await home.stop('SIGKILL');
  await home.start([], { env: { BUNKERD_PASSPHRASE_FILE: undefined }, ready: () => true });
  await wrong('unlock', { passphrase: GUESS });
  await home.ok('unlock');
  expect(await recorded(home)).toEqual([
    '1 wrong passphrase at, to export a key',
    '2 wrong passphrases since, the last to change the passphrase',
    '3 wrong passphrases since, the last to open the vault',
    '5 wrong passphrases since, the last to open the vault',
  ]);
  expect((await home.json('log', 'verify')).ok).toBe(true);
  const files = readdirSync(home.dir).map((name) => join(home.dir, name));
  const kept = files.filter((path) => statSync(path).isFile()).map((path) => readFileSync(path, 'latin1'));
  expect([...kept, daemon.stderr].filter((text) => text.includes(GUESS))).toEqual([]);
});

test('with the daemon stopped, a typo leaves nothing unsigned, and a third is recorded at once', async () => {
  const home = await newHome();
  const env = { BUNKERD_PASSPHRASE_FILE: home.file('guess', GUESS) };
  for (const args of [['run'], ['backup', join(home.scratch, 'backup')]]) await home.run(...args, { env });
  await home.ok('key', 'new', 'second');
  expect(await home.json('log', 'verify')).toMatchObject({ ok: true, unsigned: [] });
  await home.run('key', 'export', 'main', { env });
  expect((await recorded(home)).map((detail) => detail[0])).toEqual(['2', '3']);
  expect((await home.json('log', 'verify')).ok).toBe(true);
});

test('a guesser who fills the queue stops neither signing nor the owner, and its guesses leave with it', async () => {
  const home = await runningHome();
  const app = await WireApp.paired(home, { allow: 'sign_event:1' });
  const guesser = await connectToDaemon(home.paths);
  const guess = () => guesser.call('unlock', { passphrase: GUESS }).catch((error) => error.message);
  for (let tries = 0; tries < 4; tries++) await guess();
  const guesses = Array.from({ length: 50 }, guess);
  expect(await guesses.at(-1)).toContain('Too many');
  const owner = home.call('unlock', { passphrase: PASSPHRASE });
  expect(isSignedBy(await app.sign(note()), home.pubkey)).toBe(true);
  await guesser.close();
  expect(await owner).toMatchObject({ locked: false });
  expect(Number.parseInt((await recorded(home)).at(-1), 10)).toBeLessThan(12);
  expect(home.daemon.stderr).not.toContain('internal error');
});

test('when nothing can be written, the right passphrase opens, and the count is recorded later', async ({ skip }) => {
  skip(spawnSync('prlimit', ['--version']).status !== 0, 'prlimit is not installed');
  const home = await runningHome();
  const limitFiles = (size) => execFileSync('prlimit', ['--pid', `${home.daemon.child.pid}`, `--fsize=${size}:`]);
  await home.call('lock');
  limitFiles(0);
  for (let tries = 0; tries < 3; tries++) {
    await expect(home.call('unlock', { passphrase: GUESS })).rejects.toThrow('Wrong passphrase.');
  }
  await home.call('unlock', { passphrase: PASSPHRASE });
  limitFiles('unlimited');
  await home.call('unlock', { passphrase: PASSPHRASE });
  expect(await recorded(home)).toEqual(['3 wrong passphrases since, the last to open the vault']);
});
