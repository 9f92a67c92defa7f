import { Failure } from '../core/failure.js';
import type { DaemonControl } from '../daemon/control/client.js';
import type { AppOptions } from './app.js';
import { Link } from './link.js';
import { canShowTui } from './terminal/screen.js';

interface TuiOptions extends AppOptions {
  /** Called again whenever the connection is lost. */
  connect(): Promise<DaemonControl>;
}

// React and Ink read these as they load. React's development build is slow and keeps a record of every render. Ink would
// leave its borders unstyled when `CI` is set, and look for its debugger when `DEV` is.
// Node warns of a request for no colour beside `FORCE_COLOR`, so those are out of the way meanwhile.
async function loadInk() {
  const { NO_COLOR } = process.env;
  delete process.env.NO_COLOR;
  delete process.env.NODE_DISABLE_COLORS;
  Object.assign(process.env, { NODE_ENV: 'production', FORCE_COLOR: '1', DEV: 'false' });
  const session = await import('./session.js');
  delete process.env.FORCE_COLOR;
  if (NO_COLOR) process.env.NO_COLOR = NO_COLOR;
  return session;
}

/** Resolves when the owner quits or a signal ends it, with the terminal as it was found. */
export async function runTui({ connect, ownsDaemon, invite }: TuiOptions): Promise<void> {
  if (!canShowTui()) {
    const fix = 'Over SSH, use `ssh -t`. In a script, use `bunkerd pending`, `approve` and `deny`.';
    throw new Failure(`The TUI needs a terminal. ${fix}`, 'usage');
  }
  const link = await Link.open(connect);
  try {
    await (await loadInk()).runSession(link, { ownsDaemon, invite });
    if (!link.connected)
      process.stderr.write('The daemon is not running, so apps get no answer. `bunkerd` starts it.\n');
    else if (!ownsDaemon) process.stderr.write('The daemon keeps running. `bunkerd tui` comes back.\n');
  } finally {
    await link.close();
  }
}
