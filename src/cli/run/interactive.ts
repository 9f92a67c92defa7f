import { messageOf } from '../../core/failure.js';
import { connectToDaemon } from '../../daemon/control/client.js';
import { canShowTui, runTui } from '../../tui/run.js';
import type { RunFlags } from '../options.js';
import { paths, requireDaemon } from '../session.js';
import { showInvite } from '../show-invite.js';
import { note } from '../terminal/output.js';
import { setUpIfNeeded } from './first-run.js';
import { overridesOf, withDaemon } from './start.js';

/** An invite for a bunker that has never had a client. A bunker that cannot make one is still worth running. */
async function firstInvite() {
  const control = await requireDaemon();
  try {
    const [[key], clients] = await Promise.all([control.call('key.list', {}), control.call('client.list', {})]);
    return key && clients.length === 0 ? await control.call('invite', { key: key.name }) : undefined;
  } catch (error) {
    note(`No invite was made: ${messageOf(error)}`);
    return undefined;
  } finally {
    await control.close();
  }
}

/** `bunkerd` alone. */
export async function startInteractively(flags: RunFlags): Promise<void> {
  const overrides = overridesOf(flags);
  const connect = requireDaemon;
  const withTui = canShowTui();
  const running = await connectToDaemon(paths);
  await running?.close();
  if (running && withTui && Object.keys(flags).length === 0) return runTui({ connect, ownsDaemon: false });

  const known = running ? undefined : await setUpIfNeeded(flags);
  await withDaemon({ overrides, passphrase: known, quiet: withTui }, async (stopped) => {
    const invite = await firstInvite();
    if (withTui) return runTui({ connect, ownsDaemon: true, invite });
    if (invite) {
      showInvite(invite, {});
      note('Its requests wait for you: see `bunkerd pending`, or `bunkerd tui`.');
    }
    await stopped;
  });
}
