import { type Command, InvalidArgumentError } from 'commander';
import { Failure } from '../core/failure.js';
import { matchChoice } from '../core/text/words.js';

export interface JsonOption {
  json?: boolean;
}

export interface RunFlags {
  relay?: string[];
  listen?: string | false;
  web?: string;
}

/** What is closed when the command ends, however it does. */
export const atEnd = new Set<() => Promise<void>>();

/** A subcommand that prints data, and so takes `--json`. */
export function dataCommand(parent: Command, usage: string, description: string): Command {
  return parent.command(usage).description(description).option('--json', 'print JSON');
}

/** An action whose code is loaded only when it is run. */
export const onDemand =
  <Name extends string>(load: () => Promise<Record<NoInfer<Name>, (...args: never[]) => Promise<void>>>, name: Name) =>
  async (...args: unknown[]) =>
    (await load())[name](...(args as never[]));

export interface GrantFlags {
  key?: string;
  policy?: string;
  allow?: string;
}

const joinPerms = (value: string, earlier?: string) => (earlier ? `${earlier},${value}` : value);

/** The flags that say whom a new app signs as, and what it may do. */
export const withGrant = (command: Command): Command =>
  command
    .option('--key <name>', 'the identity, when there are several')
    .option('--policy <preset>', 'manual, social, messaging or bot')
    .option('--allow <perms>', 'what to allow without asking, such as sign_event:1,nip44_decrypt', joinPerms);

/** A flag before a subcommand's name would be taken as the parent's, and silently do nothing. */
export function refuseEarlyFlags(parent: Command): void {
  parent.hook('preSubcommand', (_, subcommand) => {
    const early = parent.options.find((option) => parent.getOptionValueSource(option.attributeName()) === 'cli');
    if (early) throw new Failure(`Put ${early.long} after \`${parent.name()} ${subcommand.name()}\`.`, 'usage');
  });
}

/** Lets every flag and argument that has `choices`, here and in the subcommands, take any word for one of them. */
export function acceptSynonyms(command: Command): void {
  for (const input of [...command.options, ...command.registeredArguments]) {
    const { argChoices, parseArg } = input;
    if (!argChoices || !parseArg) continue;
    input.parseArg = (text, earlier) => parseArg(spelledAs(argChoices)(text), earlier);
  }
  for (const subcommand of command.commands) acceptSynonyms(subcommand);
}

/** For an input whose own parser says what the choices are: any word for one of them becomes that choice. */
export const spelledAs = (choices: readonly string[]) => (text: string) => matchChoice(text, choices) ?? text;

export function wholeNumber(least: number): (text: string) => number {
  return (text) => {
    const number = /^\d+$/.test(text) ? Number(text) : Number.NaN;
    if (Number.isSafeInteger(number) && number >= least) return number;
    throw new InvalidArgumentError(`Give a whole number, ${least} or more.`);
  };
}

/** For an option that may be repeated. */
export const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];
