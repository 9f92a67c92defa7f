import { type Command, InvalidArgumentError } from 'commander';
import { Failure } from '../failure.js';

export interface JsonOption {
  json?: boolean;
}

export interface RunFlags {
  relay?: string[];
  listen?: string | false;
}

/** A subcommand that prints data, and so takes `--json`. */
export function dataCommand(parent: Command, usage: string, description: string): Command {
  return parent.command(usage).description(description).option('--json', 'print JSON');
}

/** A flag before a subcommand's name would be taken as the parent's, and silently do nothing. */
export function refuseEarlyFlags(parent: Command): void {
  parent.hook('preSubcommand', (_, subcommand) => {
    const early = parent.options.find((option) => parent.getOptionValueSource(option.attributeName()) === 'cli');
    if (early) throw new Failure(`Put ${early.long} after \`${parent.name()} ${subcommand.name()}\`.`, 'usage');
  });
}

export function wholeNumber(least: number): (text: string) => number {
  return (text) => {
    const number = /^\d+$/.test(text) ? Number(text) : Number.NaN;
    if (Number.isSafeInteger(number) && number >= least) return number;
    throw new InvalidArgumentError(`Give a whole number, ${least} or more.`);
  };
}

/** For an option that may be repeated. */
export const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];
