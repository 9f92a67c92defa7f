import { readFileSync } from 'node:fs';
import type { Command } from 'commander';
import { acceptSynonyms } from './options.js';
import { note } from './terminal.js';
import { HelpfulCommand, withoutSecrets } from './usage.js';

type Load = () => Promise<{ register(program: Command): void }>;

/** The files in `commands/`, under their headings in the help. */
const GROUPS: Record<string, Record<string, Load>> = {
  'Running:': {
    'run tui': () => import('./commands/run.js'),
    status: () => import('./commands/status.js'),
  },
  'Apps:': {
    pairing: () => import('./commands/pairing.js'),
    token: () => import('./commands/bot/token.js'),
    client: () => import('./commands/client.js'),
    pending: () => import('./commands/pending.js'),
    approver: () => import('./commands/approver.js'),
    policy: () => import('./commands/policy.js'),
    log: () => import('./commands/log.js'),
    receipt: () => import('./commands/receipt/receipt.js'),
  },
  'Keys:': {
    key: () => import('./commands/key.js'),
    'agent-key': () => import('./commands/bot/agent-key.js'),
    vault: () => import('./commands/vault.js'),
    device: () => import('./commands/device.js'),
  },
  'For a bot or a job, with no home:': {
    'sign fetch': () => import('./commands/job/commands.js'),
  },
  'Operations:': {
    relay: () => import('./commands/relay.js'),
    service: () => import('./commands/service.js'),
    doctor: () => import('./commands/doctor.js'),
    backup: () => import('./commands/backup.js'),
    completions: () => import('./commands/completions.js'),
  },
};

/** These are run often, or for long. Each is whole in the file that is listed under its name, so it starts without loading the others. */
const QUICK = ['run', 'tui', 'status', 'pending', 'log', 'receipt', 'sign', 'fetch'];

/** `wanted` is the command that is about to run, if that is known. */
export async function buildProgram(wanted = ''): Promise<Command> {
  const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));
  const program = new HelpfulCommand('bunkerd')
    .description('A NIP-46 remote signer for Nostr. With no command: set up if needed, then run with the terminal UI.')
    .version(version)
    .enablePositionalOptions()
    .exitOverride()
    .helpCommand(true)
    .showHelpAfterError('Add --help to see what this command takes.')
    .configureOutput({ outputError: (text) => note(withoutSecrets(text, process.argv).trimEnd()) });

  for (const [heading, files] of Object.entries(GROUPS)) {
    const needed = Object.entries(files).filter(
      ([names]) => names.split(' ').includes(wanted) || !QUICK.includes(wanted),
    );
    const modules = await Promise.all(needed.map(([, load]) => load()));
    program.commandsGroup(heading);
    for (const { register } of modules) register(program);
  }
  acceptSynonyms(program);
  // Last, or every subcommand would inherit it. It lets the program's own action name a mistyped command.
  return program.allowExcessArguments();
}
