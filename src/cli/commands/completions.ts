import type { Command } from 'commander';

export function registerCompletions(_program: Command): void {}
