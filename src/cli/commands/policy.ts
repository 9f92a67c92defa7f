import { Argument, type Command, InvalidArgumentError } from 'commander';
import { Failure } from '../../core/failure.js';
import type { PolicyChange } from '../../core/policy/change.js';
import type { RuleOptions } from '../../core/policy/options.js';
import { settledLines } from '../../core/review/waiting.js';
import { clientLabel, visible } from '../../core/text/visible.js';
import { count } from '../../core/text/words.js';
import type { Result } from '../../daemon/acts/table.js';
import { dataCommand, type JsonOption } from '../options.js';
import { call } from '../session.js';
import { note, readText, report, table } from '../terminal.js';

type ChangeOptions = JsonOption & { dryRun?: boolean };

const MAX_POLICY_BYTES = 512 * 1024;

const EXAMPLES = `
Deny beats ask beats allow, and with no rule a request asks. For example:
  bunkerd policy apply damus social
  bunkerd policy allow damus sign_event:9734,30023 --expires 7d
  bunkerd policy allow damus sign_event:27235 --host api.example --http-method POST
  bunkerd policy allow mybot sign_http --host api.example --path /orders --agent-key crawler
  bunkerd policy deny damus nip04_decrypt --dry-run`;

async function changeLines(
  { client, added, removed, guards }: Omit<Result<'policy.change'>, 'settled' | 'said'>,
  verb: string,
) {
  const rows = [
    ...removed.map(({ id, description }) => ['-', `${id}`, description]),
    ...added.map(({ id, description }) => ['+', `${id ?? 'new'}`, description]),
  ];
  const switches = guards.map(({ name, on }) => `  ${on ? '+' : '-'}  the ${name} guard is ${on ? 'on' : 'off'}`);
  if (rows.length + switches.length === 0) return [`The policy of ${clientLabel(client)} is already so.`];
  return [`${verb} the policy of ${clientLabel(client)}:`, ...(await table(rows, '  ')), ...switches];
}

async function replayLines({ replayed, differences }: Result<'policy.dryRun'>): Promise<string[]> {
  if (replayed === 0) return ['It has made no request to replay.'];
  const differing = differences.reduce((sum, it) => sum + it.count, 0);
  const rows = differences.map((it) => [`${it.count}`, it.before, it.after, it.example, it.request]);
  return [
    `Of ${count(replayed, 'past request')}, ${differing || 'none'} would be decided differently${differing ? ':' : '.'}`,
    ...(differing ? await table([['COUNT', 'NOW', 'AFTER', 'EXAMPLE', 'REQUEST'], ...rows], '  ') : []),
  ];
}

async function submit(client: string, change: PolicyChange, options: ChangeOptions): Promise<void> {
  if (options.dryRun) {
    const result = await call('policy.dryRun', { client, change });
    report(options, result, ...(await changeLines(result, 'This would change')), ...(await replayLines(result)));
    if (!options.json) note(...result.notes, 'This was a dry run: nothing was changed.');
    return;
  }
  // In place of the sentence, a command has room for each rule.
  const { said, ...result } = await call('policy.change', { client, change });
  report(options, result, ...(await changeLines(result, 'Changed')), ...settledLines(result.settled));
  if (!options.json) note(...result.notes);
}

/** Takes `1,2` and `#1, #2` as well as `1 2`. The 002 of `1,002` is refused: that is rule 1002, not two rules. */
function ruleNumbers(text: string, earlier: number[] = []): number[] {
  const words = text.split(/[\s,]+/).filter(Boolean);
  if (!words.every((word) => /^#?[1-9]\d{0,14}$/.test(word))) {
    throw new InvalidArgumentError('Give the numbers of rules, such as 3 or 1,2. A long number has no comma in it.');
  }
  return [...earlier, ...words.map((word) => Number(word.replace('#', '')))];
}

const changeCommand = (policy: Command, usage: string, description: string) =>
  dataCommand(policy, usage, description).option(
    '--dry-run',
    'change nothing, and replay its history under the change',
  );

const withConditions = (command: Command) =>
  command
    .option('--peer <key>', 'the other party of a cipher request: an npub, hex, "self" or "others"')
    .option('--host <host>', 'the host of an HTTP request, or of an HTTP, relay or Blossom login')
    .option('--http-method <method>', 'the method of an HTTP request or login')
    .option('--path <path>', 'for sign_http: this path, and all that is below it')
    .option('--agent-key <name>', 'for sign_http: the agent key that signs, in place of the identity');

async function show(client: string, options: JsonOption): Promise<void> {
  const shown = await call('policy.show', { client });
  const rules = shown.rules.map(({ id, description }) => [`${id}`, description]);
  const guards = shown.guards.map((it) => [it.name, it.on ? it.effect : 'OFF', it.description]);
  report(
    options,
    shown,
    `${clientLabel(shown.client)}, ${shown.client.state}, signs as ${visible(shown.client.key)}`,
    rules.length > 0 ? 'Rules (anything else asks)' : 'No rules: every request asks.',
    ...(await table(rules, '  ')),
    'Guards',
    ...(await table(guards, '  ')),
  );
}

async function presets(options: JsonOption): Promise<void> {
  const [{ PRESETS }, { formatRule }] = await Promise.all([
    import('../../core/policy/presets.js'),
    import('../../core/policy/file.js'),
  ]);
  const listed = PRESETS.map(({ name, description, rules }) => ({ name, description, rules: rules.map(formatRule) }));
  report(options, listed, ...(await table(listed.map(({ name, description }) => [name, description]))));
}

async function explain(
  client: string,
  request: string | undefined,
  flags: JsonOption & RuleOptions & { event?: string },
) {
  const { json, event, ...options } = flags;
  if (event === undefined ? request === undefined : request !== undefined || Object.keys(options).length > 0) {
    throw new Failure('Describe a request, such as sign_event:1, or give a whole event with --event alone.', 'usage');
  }
  const result =
    event === undefined
      ? await call('policy.explain', { client, request: request ?? '', options })
      : await call('policy.explainEvent', { client, event: await readText(event, 'the event') });
  const rules = result.rules.map(({ id, description }) => [id === result.ruleId ? '>' : ' ', `${id}`, description]);
  report(
    flags,
    result,
    `${result.effect}: ${result.reason}`,
    ...result.warnings.map((warning) => `! ${warning}`),
    ...(rules.length > 0 ? ['Rules that cover it', ...(await table(rules, '  '))] : []),
  );
  if (json || result.effect === 'deny') return;
  if (event === undefined && result.effect === 'allow')
    note('A guard may still object to its content. Try a whole event with --event.');
  if ('secretsUnchecked' in result && result.secretsUnchecked)
    note('It was not searched for secret keys: that needs the daemon, unlocked.');
}

export function register(program: Command): void {
  const policy = program
    .command('policy')
    .description('Decide what each app may do without asking')
    .addHelpText('after', EXAMPLES);

  dataCommand(policy, 'show <client>', "List an app's rules and guards").action(show);
  dataCommand(policy, 'presets', 'List the presets').action(presets);

  changeCommand(policy, 'apply <client> <preset>', "Replace an app's allow rules with a preset's").action(
    (client: string, preset: string, options: ChangeOptions) => submit(client, { type: 'apply', preset }, options),
  );

  changeCommand(policy, 'upgrade <client>', "Add what an app's preset has gained, and keep its other rules").action(
    (client: string, options: ChangeOptions) => submit(client, { type: 'upgrade' }, options),
  );

  const effects = [
    ['allow', 'Allow requests without asking'],
    ['ask', 'Ask about requests, whatever other rules allow'],
    ['deny', 'Refuse requests without asking'],
  ] as const;
  for (const [effect, description] of effects) {
    const command = changeCommand(policy, `${effect} <client>`, description).argument(
      '<perms>',
      'such as sign_event:1,7 or sign_event:30000-39999 or nip44_encrypt,nip44_decrypt',
    );
    withConditions(command).option(
      '--expires <time>',
      'end the rule after a time such as 1h, at a date in UTC, or never',
    );
    if (effect === 'allow') {
      command.option('--uses <n>', 'end the rule after this many requests');
      command.option('--rate <n/time>', 'refuse what exceeds a rate such as 60/1h');
    }
    command.action((client: string, perms: string, flags: ChangeOptions & RuleOptions) => {
      const { json, dryRun, ...options } = flags;
      return submit(client, { type: 'add', effect, perms, options }, { json, dryRun });
    });
  }

  changeCommand(policy, 'remove <client>', 'Remove rules')
    .argument('<rules...>', 'their numbers, from `policy show`', ruleNumbers)
    .action((client: string, ids: number[], options: ChangeOptions) => {
      if (ids.length === 0) throw new Failure('Name a rule by its number, from `bunkerd policy show`.', 'usage');
      return submit(client, { type: 'remove', ids }, options);
    });

  changeCommand(policy, 'guard <client> <guard>', 'Turn a guard on or off for an app')
    .addArgument(new Argument('<state>', 'on or off').choices(['on', 'off']))
    .action((client: string, guard: string, state: string, options: ChangeOptions) =>
      submit(client, { type: 'guard', guard, on: state === 'on' }, options),
    );

  policy
    .command('export <client>')
    .description("Print an app's policy as a text file")
    .option('--json', 'print JSON: {text}')
    .action(async (client: string, options: JsonOption) => {
      const text = await call('policy.export', { client });
      report(options, { text }, text.trimEnd());
    });

  changeCommand(policy, 'import <client> <file>', "Replace an app's policy with a file's (- is standard input)").action(
    async (client: string, file: string, options: ChangeOptions) =>
      submit(client, { type: 'import', text: await readText(file, 'the policy file', MAX_POLICY_BYTES) }, options),
  );

  withConditions(dataCommand(policy, 'explain <client> [request]', 'Say what would happen to a request, and why'))
    .option('--event <file>', 'judge this event, as JSON, guards included (- is standard input)')
    .action(explain);
}
