import type { Command } from 'commander';
import { Failure } from '../../core/failure.js';
import { connectToDaemon } from '../../daemon/control/client.js';
import { dataCommand, type JsonOption } from '../options.js';
import { passphraseSource } from '../passphrase.js';
import { paths } from '../session.js';
import { note, print, report } from '../terminal.js';

interface InstallFlags {
  user?: boolean;
  from?: string | true;
  devices?: boolean;
  autoUnlock?: boolean;
  start: boolean;
}

async function install({ user = false, from, devices = false, autoUnlock, start }: InstallFlags): Promise<void> {
  const { installService } = await import('../../daemon/ops/systemd/install.js');
  const ask = (home: typeof paths) => passphraseSource(home).required();
  // Units and their folders are public. Every private file is given its own mode.
  process.umask(0o022);
  await installService({ user, from, devices, start, autoUnlock: autoUnlock ? ask : undefined }, print);
}

async function reload(options: JsonOption): Promise<void> {
  const daemon = await connectToDaemon(paths);
  if (!daemon) throw new Failure('The daemon is not running. It reads the config when it starts.', 'not-running');
  const result = await daemon.call('reload', {}).finally(() => daemon.close());
  const { changed, needsRestart, warnings = [] } = result;
  report(options, result, changed.length > 0 ? `Reloaded. Changed: ${changed.join(', ')}.` : 'Reloaded.');
  if (needsRestart.length > 0) note(`Restart the daemon to apply ${needsRestart.join(' and ')}.`);
  note(...warnings.map((warning) => `Warning: ${warning}`));
}

export function register(program: Command): void {
  const service = program.command('service').description('Run bunkerd as a systemd service');
  service
    .command('install')
    .description('Install, enable and start the service, or bring it up to date')
    .option('--user', 'a service of your own instead of a system one')
    .option('--from [folder]', 'move this bunker to the service (default: the one that `npm start` made for you)')
    .option('--auto-unlock', 'keep the passphrase as an encrypted systemd credential, so that it starts unlocked')
    .option('--devices', 'let it use serial devices and smartcards')
    .option('--no-start', 'do not start or restart it now')
    .action(install);
  service
    .command('uninstall')
    .description('Stop and remove the service, and leave its data')
    .option('--user', 'your own service instead of the system one')
    .action(async ({ user = false }: { user?: boolean }) => {
      (await import('../../daemon/ops/systemd/install.js')).uninstallService(user, print);
    });

  dataCommand(program, 'reload', 'Apply the config file to the running daemon').action(reload);
}
