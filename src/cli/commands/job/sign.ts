import type { Command } from 'commander';
import { type JobFlags, jobCommand } from './bunker.js';

export function register(program: Command): void {
  jobCommand(program, 'sign', 'Sign the JSON templates on standard input, and print each event on a line').action(
    async (flags: JobFlags) => (await import('./sign-each.js')).signEach(flags),
  );
}
