import type { Command } from 'commander';
import { collect, type RunFlags } from '../options.js';
import { keepHeapSmall, openVaultAhead } from '../run/small-heap.js';
import { requireDaemon } from '../session.js';

const withRunFlags = (command: Command) =>
  command
    .option(
      '--relay <url>',
      'use this relay instead of the configured ones (repeat it, or join several with commas)',
      collect,
    )
    .option('--listen <host:port>', 'where the built-in relay listens')
    .option('--no-listen', 'run without the built-in relay')
    .option('--web <host:port>', 'serve the page where you approve with a passkey');

async function showTui(): Promise<void> {
  // `bunkerd` alone sets this for the TUI that it starts.
  const ownsDaemon = process.env.BUNKERD_TUI_OWNS_DAEMON === '1';
  // It is made here, so that its secret need not be handed from one process to the other.
  const invite = ownsDaemon ? await (await import('../show-invite.js')).firstInvite() : undefined;
  await (await import('../../tui/run.js')).runTui({ connect: requireDaemon, ownsDaemon, invite });
}

export function register(program: Command): void {
  withRunFlags(program)
    .action(async (flags: RunFlags) => {
      // With an action of its own, the program no longer reports a mistyped command by itself.
      if (program.args.length > 0) (program as Command & { unknownCommand(): never }).unknownCommand();
      keepHeapSmall();
      await (await import('../run/interactive.js')).startInteractively(flags);
    })
    .hook('preSubcommand', () => {
      if (Object.keys(program.opts()).length > 0) program.error('error: put options after the command, not before it');
    });

  withRunFlags(program.command('run').description('Run the daemon alone, with no set-up and no terminal UI')).action(
    async (flags: RunFlags) => {
      // Before the daemon's code is loaded, which would already make the heap grow.
      keepHeapSmall();
      await openVaultAhead();
      await (await import('../run/start.js')).runDaemon(flags);
    },
  );

  program
    .command('init')
    .description('Create the vault, the config and the database, with no identity')
    .action(async () => (await import('../run/first-run.js')).init());

  program.command('tui').description('Approve requests and manage apps on a running daemon').action(showTui);
}
