import type { Command } from 'commander';

export function registerPolicy(_program: Command): void {}
