import { beforeAll, expect, test } from 'vitest';
import { Terminal } from '../../scripts/terminal.js';
import { note, WireApp } from '../support/app.js';
import { Home, newHome, PROGRAM, runningHome, until } from '../support/home.js';
import { ask, decide, expectRestored, KEYS, openTui, scan } from './tui.js';

let home;
beforeAll(async () => {
  home = await runningHome();
});

test('without a terminal or a daemon, it says what to do instead', async () => {
  expect(await home.run('tui')).toMatchObject({ code: 2, stderr: expect.stringContaining('bunkerd pending') });
  const tui = openTui(new Home());
  expect(await tui.exited).toBe(1);
  expect(tui.text).toContain('The daemon is not running');
});

test.each([
  ['q', (tui) => tui.type('q')],
  ['Ctrl-C', (tui) => tui.type(KEYS.ctrlC)],
  ['SIGTERM', (tui) => process.kill(Number(/pid (\d+)/.exec(tui.output)[1]), 'SIGTERM')],
])('%s gives the terminal back, and says that the daemon keeps running', async (_, end) => {
  const script = `sh -c 'echo pid $$; exec "$0" "$1" tui' "$0" "$1"; echo "status $?"; stty -a`;
  const tui = new Terminal('sh', ['-c', script, process.execPath, PROGRAM], { env: home.env });
  await tui.see('Pair your first app');
  end(tui);
  await tui.exited;
  expect(tui.text).toMatch(/The daemon keeps running.*\nstatus 0/);
  expect(tui.text).toMatch(/ icanon iexten echo /);
  expectRestored(tui);
});

test('NO_COLOR draws no colour, and its QR code scans on either theme', async () => {
  const tui = openTui(home, { env: { NO_COLOR: '1' } });
  await tui.see('Pair your first app');
  await tui.press('3', '› ● manual', '“main”');
  await tui.press(KEYS.enter, 'Scan this', 'ctrl-t light theme');
  const uri = await until(() => scan(tui, 'dark'));
  expect(uri).toMatch(/^bunker:/);
  tui.type('\x14');
  await until(() => scan(tui, 'light') === uri);
  expect(tui.output).not.toMatch(/\[(3\d|4\d|9\d)(;[\d;]*)?m/);
  expect(tui.output).not.toContain('Warning');
  await tui.close();
});

test("Escape is not lost in the terminal's answer to a query that arrives right behind it", async () => {
  const tui = openTui(home);
  await tui.see('Pair your first app');
  tui.heldAnswers = [];
  await tui.press('L', 'Lock the vault?');
  await until(() => tui.heldAnswers.length > 0);
  tui.type(`${KEYS.escape}${tui.heldAnswers.join('')}`);
  tui.heldAnswers = undefined;
  await tui.see('Pair your first app');
  await tui.close();
});

test('two TUIs follow a restart of the daemon and a resize, and see what the other decides', async () => {
  const [one, two] = [openTui(home), openTui(home, { columns: 132, rows: 43 })];
  const app = await WireApp.paired(home);
  const id = ask(app, note('across a restart'));
  for (const tui of [one, two]) await tui.see('│ across a restart');

  await home.stop();
  for (const tui of [one, two]) await tui.see('NO DAEMON', 'reconnects');
  await home.start();
  await app.listen();
  for (const tui of [one, two]) await tui.see('│ across a restart');

  one.resize(30, 8);
  await one.see('needs 50×14');
  one.resize(50, 14);
  await one.see(/^╰─{48}╯$/m, 'Post a note');
  await decide(one, 'a approve', 'Approved');
  await two.see('Nothing is waiting');
  expect(await app.answerTo(id)).not.toHaveProperty('error');
});

test('`bunkerd` alone opens on an invite, and asks before it stops the daemon', async () => {
  const own = await newHome();
  const tui = openTui(own, { args: [] });
  await tui.see('Scan this with your app', 'esc back');
  expect(await until(() => scan(tui))).toMatch(/^bunker:/);
  await tui.press('q', 'Quit and stop the daemon?');
  await decide(tui, 'y quit and stop', 'The daemon stops too');
  expect(await tui.exited).toBe(0);
  expectRestored(tui);
  expect(JSON.parse((await own.run('status', '--json')).stdout).running).toBe(false);
});
