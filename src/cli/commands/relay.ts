import type { Command } from 'commander';

export function registerRelay(_program: Command): void {}
