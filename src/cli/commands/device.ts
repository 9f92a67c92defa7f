import type { Command } from 'commander';

export function registerDevice(_program: Command): void {}
