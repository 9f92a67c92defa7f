import { Failure } from '../core/failure.js';
import type { IssuedInvite } from '../daemon/apps/invites.js';
import type { DaemonControl } from '../daemon/control/client.js';
import { Link } from './link.js';
import { canShowTui } from './terminal/screen.js';

export interface TuiOptions {
  /** Called again whenever the connection is lost. */
  connect(): Promise<DaemonControl>;
  /** The daemon started this process, and stops when the TUI does. */
  ownsDaemon: boolean;
  /** Opens on this invite's QR code. */
  invite?: IssuedInvite;
}

// Read once, as React and Ink load. React's development build is slow and keeps a record of every render. Ink would
// leave its borders unstyled when `CI` is set, and look for its debugger when `DEV` is.
// Node warns of a request for no colour beside `FORCE_COLOR`, so those are out of the way meanwhile.
const WHILE_LOADING = {
  NODE_ENV: 'production',
  FORCE_COLOR: '1',
  DEV: 'false',
  NO_COLOR: undefined,
  NODE_DISABLE_COLORS: undefined,
};

function setEnv(variables: [string, string | undefined][]): void {
  for (const [name, value] of variables) {
    if (value === undefined) delete process.env[name];
    else process.env[name] = value;
  }
}

function loadInk() {
  const before = { ...process.env };
  setEnv(Object.entries(WHILE_LOADING));
  return import('./session.js').finally(() => setEnv(Object.keys(WHILE_LOADING).map((name) => [name, before[name]])));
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
