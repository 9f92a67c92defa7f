import { type Command, Option } from 'commander';
import { requireDaemon } from '../session.js';

async function showTui({ ownsDaemon = false }): Promise<void> {
  // It is made here, so that its secret need not be handed from one process to the other.
  const invite = ownsDaemon ? await (await import('../show-invite.js')).firstInvite() : undefined;
  await (await import('../../tui/run.js')).runTui({ connect: requireDaemon, ownsDaemon, invite });
}

export function register(program: Command): void {
  program
    .command('tui')
    .description('Approve requests and manage apps on a running daemon')
    .addOption(new Option('--owns-daemon', 'as `bunkerd` alone starts it').hideHelp())
    .action(showTui);
}
