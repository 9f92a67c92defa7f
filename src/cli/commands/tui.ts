import type { Command } from 'commander';

export function registerTui(_program: Command): void {}
