import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { Failure } from '../../core/failure.js';
import { connectToDaemon } from '../../daemon/control/client.js';
import { canShowTui, ENDING_SIGNALS, LEAVE } from '../../tui/terminal/screen.js';
import type { RunFlags } from '../options.js';
import { paths, requireDaemon } from '../session.js';
import { note } from '../terminal.js';
import { setUpIfNeeded } from './first-run.js';
import { overridesOf, withDaemon } from './start.js';

const PROGRAM = fileURLToPath(new URL('../main.js', import.meta.url));
/** A TUI that has been asked to end, and has not after this long, is stuck. */
const PARTING_MS = 5000;
const STOPPING = 'The daemon stops too: apps get no answer until you run `bunkerd` again.';

/** Lends the terminal to the TUI, in a process of its own, until either is to end. It ends by itself if this one dies. */
async function lendTerminal(stopped: Promise<void>): Promise<void> {
  const { BUNKERD_PASSPHRASE_FILE, CREDENTIALS_DIRECTORY, ...harmless } = process.env;
  const env = { ...harmless, BUNKERD_TUI_OWNS_DAEMON: '1' };
  const tui = spawn(process.execPath, [PROGRAM, 'tui'], { env, stdio: 'inherit' });
  function end(): void {
    tui.kill();
    setTimeout(() => tui.kill('SIGKILL'), PARTING_MS).unref();
  }
  void stopped.then(end);
  for (const signal of ENDING_SIGNALS) process.on(signal, end);

  const [status, signal] = await once(tui, 'exit');
  if (status === 0 || ENDING_SIGNALS.includes(signal)) return note(STOPPING);
  // It had no time to give the screen back. Node.js puts back the terminal's other settings as this process ends.
  if (signal) process.stdout.write(LEAVE);
  throw new Failure(
    `The terminal UI ${signal ? `was killed by ${signal}` : `failed with status ${status}`}. ${STOPPING}`,
  );
}

async function printFirstInvite(stopped: Promise<void>): Promise<void> {
  const { firstInvite, showInvite } = await import('../show-invite.js');
  const invite = await firstInvite();
  if (invite) {
    showInvite(invite, {});
    note('Its requests wait for you: see `bunkerd pending`, or `bunkerd tui`.');
  }
  await stopped;
}

/** `bunkerd` alone. */
export async function startInteractively(flags: RunFlags): Promise<void> {
  const overrides = overridesOf(flags);
  const withTui = canShowTui();
  const running = await connectToDaemon(paths);
  await running?.close();
  if (running && withTui && Object.keys(flags).length === 0) {
    return (await import('../../tui/run.js')).runTui({ connect: requireDaemon, ownsDaemon: false });
  }
  const known = running ? undefined : await setUpIfNeeded(flags);
  await withDaemon({ overrides, passphrase: known, quiet: withTui }, withTui ? lendTerminal : printFirstInvite);
}
