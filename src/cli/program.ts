import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import type { Command } from 'commander';
import { acceptSynonyms } from './options.js';
import { note } from './terminal/output.js';
import { HelpfulCommand } from './usage/commands.js';
import { withoutSecrets } from './usage/secrets.js';

/** The files in `commands/`, under their headings in the help. */
const GROUPS = {
  'Running:': ['run', 'tui', 'status'],
  'Apps:': ['pairing', 'bot/token', 'client', 'pending', 'approver', 'policy', 'log', 'receipt/receipt'],
  'Keys:': ['key', 'bot/agent-key', 'vault', 'device', 'request'],
  'For a bot or a job, with no home:': ['job/sign', 'job/fetch'],
  'Operations:': ['relay', 'service', 'notify', 'doctor', 'backup', 'completions'],
};

/** These are run often, or for long. Each is whole in the file of its name, so it starts without loading the others. */
const QUICK = ['run', 'status', 'pending', 'log', 'receipt', 'sign', 'fetch'];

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
    const needed = files.filter((file) => basename(file) === wanted || !QUICK.includes(wanted));
    const modules: { register(program: Command): void }[] = await Promise.all(
      needed.map((file) => import(`./commands/${file}.js`)),
    );
    program.commandsGroup(heading);
    for (const { register } of modules) register(program);
  }
  acceptSynonyms(program);
  // Last, or every subcommand would inherit it. It lets the program's own action name a mistyped command.
  return program.allowExcessArguments();
}
