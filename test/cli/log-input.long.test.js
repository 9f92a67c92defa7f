import { expect, test } from 'vitest';
import { Terminal } from '../../scripts/terminal.js';
import { formatLocalTime } from '../../src/core/text/time.ts';
import { note, WireApp } from '../support/app.js';
import { onCleanup, PROGRAM, runningHome } from '../support/home.js';

async function homeWithNote(options) {
  const home = await runningHome(options);
  const app = await WireApp.paired(home, { allow: 'sign_event:1', name: 'damus' });
  const event = await app.sign(note('at the café'));
  const isKept = async () => (await home.call('log.search', { search: 'cafe' })).records.length === 1;
  return { home, event, isKept };
}

const eventIds = async (home, ...args) =>
  (await home.jsonLines('log', '--kind', '1', ...args)).map(({ eventId }) => eventId);

test('one date for --since and --until gives that whole day', async () => {
  const { home, event } = await homeWithNote();
  const [{ at }] = await home.jsonLines('log', '--kind', '1');
  const day = formatLocalTime(at).slice(0, 10);
  expect(await eventIds(home, '--since', day, '--until', day)).toEqual([event.id]);
  expect(await eventIds(home, '--since', 'yesterday', '--until', 'today')).toEqual([event.id]);
  expect((await home.run('log', '--since', '1h', '--until', '2h')).stderr).toContain('not before --until');
});

test('a name that was paired twice gives the records of both pairings', async () => {
  const { home, event } = await homeWithNote();
  await home.ok('client', 'revoke', 'damus');
  const [again, other] = [
    await WireApp.paired(home, { allow: 'sign_event:1', name: 'Damus' }),
    await WireApp.paired(home, { allow: 'sign_event:1', name: 'other' }),
  ];
  const second = await again.sign(note('again'));
  await other.sign(note('elsewhere'));
  expect(await eventIds(home, '--client', 'damus')).toEqual([event.id, second.id]);
  const csv = await home.ok('log', 'export', '--format', 'csv', '--client', 'damus', '--kind', '1');
  expect(csv.trim().split('\n')).toEqual([/^seq,/, event.id, second.id].map((it) => expect.stringMatching(it)));
});

test('nothing is pruned by 3M, by a date in the future or by a dry run, and a script is not asked', async () => {
  const { home, isKept } = await homeWithNote();
  const refusal = (text) => ({ code: 2, stderr: expect.stringContaining(text) });
  expect(await home.run('log', 'prune', '--before', '3M')).toMatchObject(refusal('Write 3mo or 3min'));
  expect(await home.run('log', 'prune', '--before', '2999-01-01', '--yes')).toMatchObject(refusal('in the future'));
  await expect(home.call('log.prune', { before: Date.now() + 86_400_000 })).rejects.toThrow('in the future');
  expect(await home.json('log', 'prune', '--before', 'now', '--dry-run')).toEqual({ pruned: 1, dryRun: true });
  expect(await home.json('log', 'prune', '--before', '3 months')).toEqual({ pruned: 0 });
  expect(await isKept()).toBe(true);
  expect(await home.json('log', 'prune', '--before', 'now')).toEqual({ pruned: 1 });
  expect(await isKept()).toBe(false);
});

test('on a terminal, pruning asks first unless --yes is given', async () => {
  const { home, isKept } = await homeWithNote();
  const prune = (...args) => {
    const terminal = new Terminal(process.execPath, [PROGRAM, 'log', 'prune', '--before', 'now', ...args], home);
    onCleanup(() => terminal.program.kill('SIGKILL'));
    return terminal;
  };
  const answer = async (keys) => {
    const terminal = prune();
    await terminal.see('the contents of 1 record', 'Prune? [y/N]');
    terminal.type(keys);
    return [await terminal.exited, await isKept()];
  };
  expect(await answer('\r')).toEqual([1, true]);
  expect(await answer('y\r')).toEqual([0, false]);

  await (await WireApp.paired(home, { allow: 'sign_event:1' })).sign(note('another café'));
  expect([await prune('--yes').exited, await isKept()]).toEqual([0, false]);
});
