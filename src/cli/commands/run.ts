import { readFileSync, statSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import type { Command } from 'commander';
import { collect, type RunFlags } from '../options.js';
import { passphraseFile } from '../passphrase.js';
import { passphrase, paths, requireDaemon } from '../session.js';

/**
 * Left alone, V8 lets a burst of requests double the daemon's memory. These keep its space for new objects at the
 * first size, and have it collect old ones after 30% of growth. They are set here so that they hold however the daemon
 * is started. That is safe for these two, which V8 reads anew at each collection, and is not for its flags in general.
 */
function keepHeapSmall(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
  setFlagsFromString('--heap-growing-percent=30');
}

/**
 * Opening the vault takes 64 MiB for a moment, which is the most that the daemon ever holds. With the passphrase in a
 * file, that moment can come before the daemon's code is in memory too. It reports nothing: the unlock itself will.
 */
async function openVaultAhead(): Promise<void> {
  try {
    const file = passphraseFile(paths);
    // A pipe could not be read a second time, should this fail.
    if (!file || !statSync(file).isFile()) return;
    const { decryptAhead } = await import('../../daemon/vault/ncryptsec.js');
    await decryptAhead(JSON.parse(readFileSync(paths.vault, 'utf8')).master, await passphrase.required());
  } catch {
    // See above.
  }
}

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
    .action(async () => (await import('../run/interactive.js')).init());

  program.command('tui').description('Approve requests and manage apps on a running daemon').action(showTui);
}
