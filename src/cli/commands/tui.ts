import type { Command } from 'commander';
import { connectToDaemon } from '../../control/client.js';
import { Failure } from '../../failure.js';
import { paths } from '../session.js';

async function connect() {
  const control = await connectToDaemon(paths);
  if (control) return control;
  throw new Failure('The daemon is not running. `bunkerd` starts it and opens the TUI.', 'not-running');
}

export function registerTui(program: Command): void {
  program
    .command('tui')
    .description('Approve requests and manage apps on a running daemon')
    .action(async () => (await import('../../tui/run.js')).runTui({ connect, ownsDaemon: false }));
}
