import type { Command } from 'commander';

export function registerRequest(_program: Command): void {}
