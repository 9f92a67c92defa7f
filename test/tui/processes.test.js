// `bunkerd` alone is two processes: the daemon, and the TUI that it starts.
import { existsSync, readFileSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { Terminal } from '../../scripts/terminal.js';
import { newHome, onCleanup, PASSPHRASE, PROGRAM, until } from '../support/home.js';
import { watchLoading } from '../support/loaded.js';
import { expectRestored, KEYS, openTui, scan } from './tui.js';

let home;
beforeAll(async () => {
  home = await newHome();
});

const proc = (pid, file) => readFileSync(`/proc/${pid}/${file}`, 'utf8');

function hasEnded(pid) {
  try {
    return /^State:\s+Z/m.test(proc(pid, 'status'));
  } catch {
    return true;
  }
}

async function processes(terminal) {
  await terminal.see('Scan this with your app');
  const { pid } = await home.json('status');
  return { daemon: pid, tui: Number(proc(pid, `task/${pid}/children`)) };
}

/** Under a shell that outlives it, and then says how it ended and how it left the terminal. */
function underShell() {
  const script = '"$0" "$1"; echo "status $?"; stty -a; exec sleep 600';
  const terminal = new Terminal('sh', ['-c', script, process.execPath, PROGRAM], { env: home.env, rows: 40 });
  onCleanup(() => terminal.program.kill());
  return terminal;
}

test('the daemon loads nothing of the TUI or of importing a key, and the TUI is told neither the passphrase nor the invite', async () => {
  const { env, modules } = watchLoading(home);
  // Only the daemon is watched: the option is not inherited.
  const terminal = new Terminal(process.execPath, [env.NODE_OPTIONS, PROGRAM], { env: home.env });
  onCleanup(() => terminal.program.kill());
  const { tui } = await processes(terminal);
  expect(modules()).toContain('dist/daemon/vault/vault.js');
  expect(modules().filter((name) => /node_modules\/(react|ink|yoga-layout|uqr|@scure.bip39)\//.test(name))).toEqual([]);

  const secret = new URL(await until(() => scan(terminal))).searchParams.get('secret');
  const given = proc(tui, 'cmdline') + proc(tui, 'environ');
  expect(given).toContain('BUNKERD_HOME');
  for (const text of [secret, PASSPHRASE, 'BUNKERD_PASSPHRASE_FILE']) expect(given).not.toContain(text);

  terminal.resize(30, 8);
  await terminal.see('needs 50×14');
  terminal.type(KEYS.ctrlC);
  expect(await terminal.exited).toBe(0);
});

test.each([
  ['SIGTERM', 'daemon', /^The daemon stops too.*\nstatus 0/m],
  ['SIGQUIT', 'daemon', /status 0/],
  ['SIGKILL', 'tui', /The terminal UI was killed by SIGKILL\. The daemon stops too[^$]*status 1\n/],
])('%s to the %s ends both, and gives the terminal back', async (signal, which, said) => {
  const terminal = underShell();
  const pids = await processes(terminal);
  process.kill(pids[which], signal);
  await terminal.see(said, / icanon iexten echo /);
  expectRestored(terminal);
  expect(Object.values(pids).map(hasEnded)).toEqual([true, true]);
});

test('the TUI does not outlive a daemon that is killed', async () => {
  const terminal = underShell();
  const { daemon, tui } = await processes(terminal);
  process.kill(daemon, 'SIGKILL');
  await terminal.see('The daemon is not running, so apps get no answer');
  await until(() => hasEnded(tui));
  expectRestored(terminal);
});

test('a terminal that hangs up ends both, in good order', async () => {
  const terminal = openTui(home, { args: [] });
  const pids = await processes(terminal);
  terminal.program.destroy();
  await until(() => Object.values(pids).every(hasEnded));
  expect(existsSync(home.paths.socket)).toBe(false);
});
