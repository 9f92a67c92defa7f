import { Argument, type Command } from 'commander';
import type { Shell } from '../completion-scripts.js';

export function register(program: Command): void {
  program
    .command('completions')
    .description('Print the completion script for a shell')
    .addArgument(new Argument('<shell>', 'the shell').choices(['bash', 'zsh', 'fish'] satisfies Shell[]))
    .action(async (shell: Shell) => {
      const { completionScript } = await import('../completion-scripts.js');
      process.stdout.write(completionScript(program, shell));
    });
}
