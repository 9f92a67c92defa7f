import type { Command } from 'commander';
import { requireDaemon } from '../session.js';

export function register(program: Command): void {
  program
    .command('tui')
    .description('Approve requests and manage apps on a running daemon')
    .action(async () => (await import('../../tui/run.js')).runTui({ connect: requireDaemon, ownsDaemon: false }));
}
