// Backups through pipes, and what the owner is told of a config or a passphrase that will not do.
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test } from 'vitest';
import { cleanUp } from '../support/cleanup.js';
import { Home, launch, newHome, PASSPHRASE, PROGRAM, runningHome } from '../support/home.js';

afterEach(cleanUp);

/** Runs a shell line in the folder beside the home. `$0 $1` is bunkerd. */
async function shell(home, line) {
  const options = { env: home.env, cwd: home.scratch };
  const running = launch('bash', ['-o', 'pipefail', '-c', line, process.execPath, PROGRAM], options);
  return { code: await running.exited, stdout: running.stdout, stderr: running.stderr };
}

test('- is standard output for a backup, and standard input for a restore', async () => {
  const home = await runningHome();
  const [piped, redirected] = [new Home(), new Home()];
  const line = `"$0" "$1" backup - | BUNKERD_HOME='${piped.dir}' "$0" "$1" restore - && "$0" "$1" backup - >saved`;
  expect(await shell(home, line)).toMatchObject({ code: 0, stderr: expect.stringContaining('to standard output') });
  expect(readdirSync(home.scratch)).not.toContain('-');
  await redirected.ok('restore', join(home.scratch, 'saved'));
  for (const copy of [piped, redirected]) expect(await copy.ok('key', 'list', '--json')).toContain(home.pubkey);

  const cut = new Home();
  const input = readFileSync(join(home.scratch, 'saved')).subarray(0, -1);
  expect((await cut.run('restore', '-', { input })).stderr).toContain('Standard input is damaged or incomplete');
  expect((await cut.run('restore', '-', { input: '' })).stderr).toContain('Standard input is not a bunkerd backup');
  expect(existsSync(cut.paths.vault)).toBe(false);
});

test('a passphrase file with stray quotes and spaces opens a backup, as it opens the vault', async () => {
  const [home, copy] = [await newHome(), new Home()];
  const file = join(home.scratch, 'backup');
  await home.ok('backup', file);
  await copy.ok('restore', file, { env: { BUNKERD_PASSPHRASE_FILE: copy.file('untidy', `"${PASSPHRASE}" \r\n`) } });
  expect(await copy.ok('key', 'list', '--json')).toContain(home.pubkey);
});

test('a backup that cannot be written whole fails, and one is never mixed with JSON', async () => {
  const home = await newHome();
  const unread = home.spawn(['backup', '-']);
  unread.child.stdout.destroy();
  expect(await unread.exited).toBe(1);
  expect(unread.stderr).toContain('incomplete: its reader has gone');
  expect(await home.run('backup', '-', '--json')).toMatchObject({ code: 2, stdout: '' });
});

test.skipIf(!existsSync('/usr/bin/script') || process.platform !== 'linux').each([
  ['backup', 'not text for a terminal'],
  ['restore', 'Standard input is a terminal'],
])('%s - refuses a terminal', async (command, why) => {
  const result = await shell(await newHome(), `script -qec "'$0' '$1' ${command} -" /dev/null`);
  expect(result).toMatchObject({ code: 2, stdout: expect.stringContaining(why) });
});

test('status, backup and restore warn of a config that was broken while the daemon ran', async () => {
  const home = await runningHome();
  expect(await home.run('status')).toMatchObject({ stderr: '' });
  writeFileSync(home.paths.config, '[approvals]\ntimout = "1h"\n');
  const warned = (words) => ({ code: 0, stderr: expect.stringMatching(`${words}.*\n.*line 2: unknown key "timout"`) });
  const file = join(home.scratch, 'backup');
  expect(await home.run('status')).toMatchObject(warned('will not start again'));
  expect(await home.json('status')).toMatchObject({ ready: true, configFault: expect.stringContaining('line 2') });
  expect(await home.run('backup', file)).toMatchObject(warned('no config that works'));

  const copy = new Home();
  const restored = await copy.run('restore', file);
  expect(restored).toMatchObject(warned('will not start until you correct its config'));
  expect(restored.stderr).toContain(copy.paths.config);
  await copy.configure();
  await copy.start();
});

test('and of one that was deleted, since the defaults have no proxy', async () => {
  const home = await runningHome();
  rmSync(home.paths.config);
  const file = join(home.scratch, 'backup');
  for (const args of [['status'], ['backup', file]]) expect((await home.run(...args)).stderr).toContain('is missing');
  expect((await new Home().run('restore', file)).stderr).toContain('the backup has no config');
});

test('a backup from before a change of passphrase asks for the one of its day', async () => {
  const home = await newHome();
  const file = join(home.scratch, 'backup');
  await home.ok('backup', file);
  const env = { BUNKERD_PASSPHRASE_FILE: home.file('next', 'the next passphrase') };
  await home.ok('passphrase', '--new-file', env.BUNKERD_PASSPHRASE_FILE);
  expect(await home.run('restore', file, '--force', { env })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('the passphrase that the vault had on the day it was made'),
  });
  await home.ok('restore', file, '--force');
});
