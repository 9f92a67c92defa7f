import { readFileSync } from 'node:fs';
import { Command } from 'commander';
import { registerBackup } from './commands/backup.js';
import { registerClient } from './commands/client.js';
import { registerCompletions } from './commands/completions.js';
import { registerDevice } from './commands/device.js';
import { registerDoctor } from './commands/doctor.js';
import { registerKey } from './commands/key.js';
import { registerLog } from './commands/log.js';
import { registerPairing } from './commands/pairing.js';
import { registerPending } from './commands/pending.js';
import { registerPolicy } from './commands/policy.js';
import { registerRelay } from './commands/relay.js';
import { registerRequest } from './commands/request.js';
import { registerRun } from './commands/run.js';
import { registerService } from './commands/service.js';
import { registerStatus } from './commands/status.js';
import { registerTui } from './commands/tui.js';
import { registerVault } from './commands/vault.js';
import { note } from './output.js';

/** An error may repeat an argument, and people paste secrets in the wrong place. */
export const withoutSecrets = (text: string): string =>
  text.replace(/\b(nsec1|ncryptsec1|secret=)[^\s&'"]{6,}/gi, '$1…').replace(/'([0-9a-f]{8})[0-9a-f]{56}'/gi, "'$1…'");

export function buildProgram(): Command {
  const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));
  const program = new Command('bunkerd')
    .description('A NIP-46 remote signer for Nostr. With no command: set up if needed, then run with the terminal UI.')
    .version(version)
    .enablePositionalOptions()
    .exitOverride()
    .helpCommand(true)
    .showHelpAfterError('Add --help to see what this command takes.')
    .configureOutput({ outputError: (text) => note(withoutSecrets(text).trimEnd()) });

  const groups = {
    'Running:': [registerRun, registerTui, registerStatus],
    'Apps:': [registerPairing, registerClient, registerPending, registerPolicy, registerLog],
    'Keys:': [registerKey, registerVault, registerDevice, registerRequest],
    'Operations:': [registerRelay, registerService, registerDoctor, registerBackup, registerCompletions],
  };
  for (const [heading, registrars] of Object.entries(groups)) {
    program.commandsGroup(heading);
    for (const register of registrars) register(program);
  }
  // Last, or every subcommand would inherit it. It lets the program's own action name a mistyped command.
  return program.allowExcessArguments();
}
