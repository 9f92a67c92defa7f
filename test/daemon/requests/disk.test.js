import { execFileSync, spawnSync } from 'node:child_process';
import { closeSync, mkdirSync, openSync, rmSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { beforeAll, describe, expect, test } from 'vitest';
import { isSignedBy, note, WireApp } from '../../support/app.js';
import { Home, onCleanup, ROOT, runningHome } from '../../support/home.js';
import { recordsOf } from '../../support/relay-home.js';

const limitFiles = (home, size) => execFileSync('prlimit', ['--pid', `${home.daemon.child.pid}`, `--fsize=${size}:`]);

/** `fail` stops the database from taking writes, and returns the function that undoes that. */
async function expectNoResultThenRecovery(home, fail, why) {
  const app = await WireApp.paired(home, { allow: 'sign_event:1,nip44_encrypt' });
  const waiting = app.send('sign_event', [JSON.stringify(note('+', { kind: 7 }))]);
  const [{ id, digest }] = await home.pending(1);
  // Large enough that no page left over in the write-ahead log can hold it.
  const large = (text) => note(text.repeat(50_000));

  const mend = fail();
  try {
    await expect(app.sign(large('lost'))).rejects.toThrow(why);
    await expect(app.result('nip44_encrypt', [home.pubkey, 'x'.repeat(200_000)])).rejects.toThrow(why);
    expect(await home.call('status')).toMatchObject({ ready: false, problem: expect.stringMatching(why) });
  } finally {
    mend();
  }

  const event = await app.sign(note('kept'));
  expect(isSignedBy(event, home.pubkey)).toBe(true);
  await home.call('pending.decide', { items: [{ id, digest }], effect: 'allow' });
  const approved = JSON.parse((await app.answerTo(waiting)).result);
  expect((await recordsOf(home, app)).map(({ eventId }) => eventId)).toEqual([event.id, approved.id]);
  expect(await home.call('status')).toMatchObject({ ready: true, pid: home.daemon.child.pid });
  expect(await home.run('log', 'verify')).toMatchObject({ code: 0 });
}

describe('no result is released, and service resumes without a restart', () => {
  let home;
  beforeAll(async () => {
    home = await runningHome();
  });

  test('when another program holds the write lock', async () => {
    const lock = () => {
      const db = new Database(home.paths.database);
      db.exec('BEGIN IMMEDIATE');
      return () => db.close();
    };
    await expectNoResultThenRecovery(home, lock, /another program has locked it/);
  });

  test('when every write fails', async ({ skip }) => {
    skip(spawnSync('prlimit', ['--version']).status !== 0, 'prlimit is not installed');
    const fail = () => limitFiles(home, 0) && (() => limitFiles(home, 'unlimited'));
    await expectNoResultThenRecovery(home, fail, /the disk is full or failing/);
  });

  test('but a commit with nothing to write is not taken for recovery', ({ skip }) => {
    skip(spawnSync('prlimit', ['--version']).status !== 0, 'prlimit is not installed');
    const script = `
      import { execFileSync } from 'node:child_process';
      import { Store } from ${JSON.stringify(join(ROOT, 'dist/daemon/store/store.js'))};
      const store = new Store(process.argv[1]);
      const faultAfter = (limit, change) => {
        execFileSync('prlimit', ['--pid', String(process.pid), '--fsize=' + limit + ':']);
        try { store.commit(change); } catch {}
        console.log(store.fault !== null);
      };
      faultAfter(0, () => store.sql('INSERT INTO restores VALUES (1)').run());
      faultAfter(0, () => {});
      faultAfter('unlimited', () => {});`;
    const said = execFileSync(process.execPath, ['--input-type=module', '-e', script, home.file('empty.db', '')]);
    expect(`${said}`).toBe('true\ntrue\nfalse\n');
  });

  test('when the disk is full', async ({ skip }) => {
    const small = new Home();
    mkdirSync(small.dir);
    const { status } = spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=8m,mode=700', 'tmpfs', small.dir]);
    skip(status !== 0, 'this user may not mount a tmpfs');
    onCleanup(() => execFileSync('umount', [small.dir]));
    await small.configure();
    await small.setUp();
    await small.start();

    const fill = () => {
      const filler = join(small.dir, 'filler');
      const file = openSync(filler, 'w');
      expect(() => {
        for (let page = 0; page <= 2048; page++) writeSync(file, Buffer.alloc(4096));
      }).toThrow('ENOSPC');
      closeSync(file);
      return () => rmSync(filler);
    };
    await expectNoResultThenRecovery(small, fill, /the disk is full/);
  });
});

test('an approval that was called back from a device on a full disk signs nothing after a restart', async ({
  skip,
}) => {
  skip(spawnSync('prlimit', ['--version']).status !== 0, 'prlimit is not installed');
  const [home, device] = [await runningHome(), await runningHome()];
  const { uri } = await device.call('invite', { name: 'down' });
  await home.call('key.attach', { name: 'far', route: 'bunker', target: uri });
  const app = await WireApp.paired(home, { key: 'far' });
  const asked = app.send('sign_event', [JSON.stringify(note('second thoughts'))]);
  const [{ id, digest }] = await home.pending(1);
  await home.call('pending.decide', { items: [{ id, digest }], effect: 'allow' });
  await device.pending(1);

  limitFiles(home, 0);
  const { failed } = await home.call('pending.decide', { items: [{ id }], effect: 'deny' });
  expect(failed).toEqual([{ id, error: expect.stringContaining('The denial was not recorded') }]);
  expect(await app.answerTo(asked)).toHaveProperty('error');
  await home.restart();
  expect(await home.pending(1)).toMatchObject([{ id, digest, state: 'asking' }]);
});
