// What is said when a command is mistyped.

import { Command, type ErrorOptions } from 'commander';
import { Failure } from '../core/failure.js';

/** A slip of the finger must never lead to one of these: the owner may run a suggestion unread. */
const DESTRUCTIVE = ['remove', 'revoke', 'prune', 'restore', 'uninstall', 'cancel', 'approve', 'deny', 'apply'];

/** What to say to a word that is no command of ours, though people expect it to be. */
const ADVICE: [typed: RegExp, advice: string][] = [
  [
    /^(?:service )?(?:start|serve|daemon|up)$/,
    'To start the daemon, run `bunkerd run`, or `bunkerd` for the terminal UI too. For the service: `sudo systemctl start bunkerd`.',
  ],
  [
    /^(?:service )?(?:stop|quit|exit|kill|shutdown|down)$/,
    'To stop the daemon, press Ctrl-C where it runs. For the service: `sudo systemctl stop bunkerd`. `bunkerd lock` stops it signing, and leaves it running.',
  ],
  [
    /^(?:service )?restart$/,
    '`bunkerd reload` applies a changed config. To restart, press Ctrl-C where it runs, then `bunkerd run`. For the service: `sudo systemctl restart bunkerd`.',
  ],
  // It ends a token too, so there is no need to choose.
  [/^(?:revoke|unpair|disconnect)$/, 'Use `bunkerd client revoke`.'],
  [/^key revoke$/, "A Nostr key cannot be revoked. `bunkerd client revoke CLIENT` ends an app's pairing."],
  [/^(?:client|apps?) (?:add|new|create)$/, 'An app is paired with `bunkerd invite` or `bunkerd pair URI`.'],
  [/^version$/, 'Use `bunkerd --version`.'],
];

/** Other programs' words for our commands. */
const SYNONYMS: [typed: string, ours: string][] = [
  ['delete del rm remove forget', 'remove revoke cancel uninstall'],
  ['unpair disconnect', 'revoke'],
  ['ls show', 'list'],
  ['info get', 'show'],
  ['add create generate gen keygen new', 'new add'],
  ['mv', 'rename'],
  ['connect', 'pair'],
  ['accept', 'approve'],
  ['reject', 'deny'],
  ['pause block', 'suspend'],
  ['setup', 'init'],
  ['password passwd', 'passphrase'],
  ['app apps', 'client'],
  ['rule rules permissions', 'policy'],
  ['requests inbox', 'pending'],
  ['transcript audit', 'log'],
];

const pathOf = (command: Command): string[] => (command.parent ? [...pathOf(command.parent), command.name()] : []);
const rootOf = (command: Command): Command => (command.parent ? rootOf(command.parent) : command);
const below = (command: Command): Command[] => command.commands.flatMap((it) => [it, ...below(it)]);

/** Where a word that is spelt rightly belongs: under another name, or under another command. */
function pointerFor(parent: Command, word: string): string | undefined {
  const advice = ADVICE.find(([typed]) => typed.test([...pathOf(parent), word].join(' ')));
  if (advice) return advice[1];
  const names = SYNONYMS.flatMap(([typed, ours]) => (typed.split(' ').includes(word) ? ours.split(' ') : []));
  const isSame = (command: Command) => command.name() === word;
  const isMeant = (command: Command) => isSame(command) || names.includes(command.name());
  // What destroys something else is not what was meant: `relay revoke` must not lead to the revoking of an app.
  const elsewhere = below(rootOf(parent)).filter((it) => isSame(it) && !DESTRUCTIVE.includes(word));
  const meant = [
    parent.commands.filter(isMeant),
    below(parent).filter(isSame),
    below(parent).filter(isMeant),
    elsewhere,
  ]
    .find((commands) => commands.length > 0)
    ?.map((command) => `\`bunkerd ${pathOf(command).join(' ')}\``);
  return meant && `Use ${meant.join(' or ')}.`;
}

/** Commander's error for an unknown command, with a suggestion that is safe to follow. */
function withSafeSuggestion(parent: Command, message: string): string {
  const [error = '', similar = ''] = message.split(/\n\(Did you mean (?:one of )?/);
  const harmless = (similar.match(/[\w-]+/g) ?? []).filter((name) => !DESTRUCTIVE.includes(name));
  const guess = harmless.length > 0 ? `(Did you mean ${harmless.join(' or ')}?)` : undefined;
  const hint = pointerFor(parent, parent.args[0]?.toLowerCase() ?? '') ?? guess;
  return hint ? `${error}\n${hint}` : error;
}

/** A command whose errors lead to the command that was meant. Its subcommands are the same. */
export class HelpfulCommand extends Command {
  /** Commander has it, and leaves it out of its types. */
  declare unknownCommand: () => never;

  override createCommand(name?: string): Command {
    return new HelpfulCommand(name);
  }

  override error(message: string, options?: ErrorOptions): never {
    if (options?.code === 'commander.unknownCommand') return super.error(withSafeSuggestion(this, message), options);
    // A command with an action of its own, such as `log`, blames what follows a mistyped subcommand, or the count.
    const isMisblamed = ['commander.excessArguments', 'commander.unknownOption'].includes(options?.code ?? '');
    const [first = '-'] = this.args;
    const hasValues = this.options.some((option) => this.getOptionValueSource(option.attributeName()) === 'cli');
    if (isMisblamed && this.commands.length > 0 && !first.startsWith('-') && !hasValues) this.unknownCommand();
    return super.error(message, options);
  }
}

/** What can follow a number in a length of time or a date. */
const REST_OF_TIME =
  /^(?:(?:sec(?:ond)?|min(?:ute)?|h(?:ou)?r|day|w(?:ee)?k|mo(?:nth)?|y(?:ea)?r)s?|ms|[smhdwy]|ago|[ap]m|utc|\d+(?:ms|mo|[smhdwy]|[ap]m)?|\d\d?:[\d:]+)$/i;

/**
 * For a command that has failed: a hint, if the shell seems to have split a value at its spaces. Only a time is
 * repeated, since other words could be a passphrase.
 */
export function quotingHint(args: string[], tooMany: boolean): string | undefined {
  for (const [at, arg] of args.entries()) {
    const [option = '', ...words] = [...arg.split(/(?<=^--[\w-]+)=/), ...args.slice(at + 1)];
    const [value = '', ...after] = words;
    if (!/^--[\w-]+$/.test(option) || !/^(?:\d[\w:./-]{0,15}|an?|last|next|today|yesterday|tomorrow)$/i.test(value))
      continue;
    const end = after.findIndex((word) => !REST_OF_TIME.test(word));
    const rest = end < 0 ? after : after.slice(0, end);
    // Bare numbers may be arguments of their own.
    if (rest.some((word) => /\D/.test(word))) {
      return `A value with spaces needs quotes: ${option} "${[value, ...rest].join(' ')}"`;
    }
  }
  if (!tooMany) return undefined;
  if (args[0] === 'fetch' && args.includes('--json'))
    return 'Here --json is for the output. A JSON body goes after -d.';
  if (args[0] === 'key' && args[1] === 'import')
    return 'A file is read from standard input: bunkerd key import NAME < FILE';
  return 'If a name or a value has spaces, put it in straight quotes: "like this".';
}

// People paste secrets in the wrong place. An argument is kept in the shell's history, and other users can list it.

const HISTORY =
  "it may now be in your shell's history, and other users of this machine could see it. Remove it from there " +
  '(in bash, `history -d NUMBER`).';

const SHORTEST_SEED = 12;

async function holdsSeed(text: string): Promise<boolean> {
  const words = text.toLowerCase().match(/[^\s\d,.;:()"'“”=-]+/g) ?? [];
  if (words.length < SHORTEST_SEED) return false;
  const { wordlist } = await import('@scure/bip39/wordlists/english.js');
  const marks = words.map((word) => (wordlist.includes(word) ? 'x' : ' ')).join('');
  return marks.includes('x'.repeat(SHORTEST_SEED));
}

/** Stops before any command can take a secret for a name, a path or a search, and so store or print it. */
export async function refuseSecrets(args: string[]): Promise<void> {
  const text = args.join(' ');
  const isKey = /(?:nsec|ncryptsec)1[02-9ac-hj-np-z]{12}|walletconnect:\S*secret=/i.test(text);
  if (!isKey && !(await holdsSeed(text))) return;
  throw new Failure(
    `An argument holds ${isKey ? 'a secret key' : 'seed words'}, so nothing was done.\nWarning: ${HISTORY}\n` +
      'To import a key, run `bunkerd key import NAME` and paste it when asked. To name one, use its npub.',
    'usage',
  );
}

/** For a command that has failed, where only its place says that an argument was a secret. */
export function secretWarning(args: string[]): string | undefined {
  const [command = '', next = '', ...rest] = args;
  if (command === 'key' && /^(?:import|new|add)$/.test(next) && rest.some((arg) => /[0-9a-f]{64}/i.test(arg))) {
    return `Warning: if that hex is a secret key, ${HISTORY}`;
  }
  if (/^(?:sign|fetch)$/.test(command) && args.some((arg) => /bunker:\/\//i.test(arg))) {
    return `Warning: a token goes in BUNKERD_URI, never in an argument. Rotate this one: ${HISTORY}`;
  }
  const isPassphrase =
    (/^(?:unlock|passphrase|init)$/.test(command) && /^[^-]/.test(next)) ||
    args.some((arg) => /^--pass(?:word|phrase)?(?:=|$)/.test(arg));
  return isPassphrase ? `Warning: a passphrase is never an argument. If you gave one, ${HISTORY}` : undefined;
}

/** An error may repeat an argument. Hex could be a secret key, and so could the value of an option that we lack. */
export function withoutSecrets(text: string, args: string[]): string {
  const given = args.join(' ').toLowerCase();
  return text
    .replace(/\bbunker:\/\/[0-9a-f]{64}[^\s'"]*/gi, 'bunker://…')
    .replace(/\b(nsec1|ncryptsec1|secret=)[^\s&'"]{6,}/gi, '$1…')
    .replace(/[0-9a-f]{64}/gi, (hex) => (given.includes(hex.toLowerCase()) ? `${hex.slice(0, 8)}…` : hex))
    .replace(/(unknown option '[^=\n]*=).*'/, "$1…'");
}
