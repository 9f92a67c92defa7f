import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type Command, Option } from 'commander';
import { Failure, messageOf } from '../../../core/failure.js';
import type { AgentOptions } from '../../../core/http/agent-key.js';
import { AGENT_PROFILES } from '../../../core/http/call.js';
import type { AgentKeyView } from '../../../daemon/acts/agent-keys.js';
import { dataCommand, type JsonOption, wholeNumber } from '../../options.js';
import { call } from '../../session.js';
import { ask, canAsk, confirm, note, report, reportList, table } from '../../terminal.js';

const EXAMPLES = `
An agent key signs HTTP requests, and only for the apps that a rule gives it to. For example:
  bunkerd agent-key new crawler --profile web-bot-auth --agent https://bot.example
  bunkerd policy allow mybot sign_http --host api.example --agent-key crawler`;

const withTerms = (command: Command) =>
  command
    .addOption(new Option('--profile <profile>', 'how it signs').choices(AGENT_PROFILES).makeOptionMandatory())
    .option('--agent <url>', 'for web-bot-auth: the https site that will serve its key directory')
    .option('--agent-form <form>', 'for web-bot-auth: Signature-Agent as a bare "url" (the default) or a "dictionary"')
    .option('--chain <n>', 'for erc8128: the chain id (default: 1)', wholeNumber(1))
    .option('--dialect <dialect>', 'for erc8128: "erc8128" (the default) or the later draft, "eip155"');

async function showKey(options: JsonOption, key: AgentKeyView): Promise<void> {
  const rows = [
    ['keyid', key.keyid],
    'jwk' in key ? ['jwk', JSON.stringify(key.jwk)] : ['address', key.address],
    ...(['next', 'previous'] as const).flatMap((role) => (key[role] ? [[role, key[role].keyid]] : [])),
  ];
  report(options, key, ...(await table(rows)));
}

const publish = ({ name, profile }: AgentKeyView, others: string): string =>
  profile === 'web-bot-auth' ? `Publish its directory: \`bunkerd agent-key directory ${name} --out FOLDER\`.` : others;

async function showNew(options: JsonOption, key: AgentKeyView, verb: string): Promise<void> {
  await showKey(options, key);
  note(
    `${verb} ${key.name}. ${publish(key, 'A site knows it by its keyid.')}`,
    `Give it to an app: \`bunkerd policy allow CLIENT sign_http --host HOST --agent-key ${key.name}\`.`,
  );
}

async function importKey(name: string, { json, ...options }: JsonOption & AgentOptions): Promise<void> {
  const [{ pipedKey }, { agentSecretFromText }] = await Promise.all([
    import('../../read-key.js'),
    import('../../../core/http/secret-text.js'),
  ]);
  const { profile } = await call('agentKey.check', { name, ...options });
  const text = await (process.stdin.isTTY
    ? ask('Paste the PEM, JWK or hex (not shown): ', { hidden: true, paste: true })
    : pipedKey());
  const secret = agentSecretFromText(text, profile);
  await showNew({ json }, await call('agentKey.add', { name, ...options, secret }), 'Imported');
}

async function list(options: JsonOption): Promise<void> {
  const keys = await call('agentKey.list', {});
  const rows = keys.flatMap((key) => [
    [key.name, key.profile, key.keyid, key.profile === 'web-bot-auth' ? key.agent : ''],
    ...(['next', 'previous'] as const).flatMap((role) => (key[role] ? [['', role, key[role].keyid]] : [])),
  ]);
  await reportList(options, keys, rows, 'There is no agent key yet. Make one with `bunkerd agent-key new`.');
}

async function rotate(name: string, options: JsonOption & { prepare?: boolean; finish?: boolean }): Promise<void> {
  const step = options.prepare ? 'prepare' : options.finish ? 'finish' : 'switch';
  const key = await call('agentKey.rotate', { name, step });
  await showKey(options, key);
  const again = `bunkerd agent-key rotate ${key.name}`;
  const told = {
    prepare: `Made the next key, which signs nothing yet. Once sites know it, \`${again}\` switches to it.`,
    switch: `${key.name} signs with its new key, under the same rules. \`${again} --finish\` destroys the previous one.`,
    finish: 'Destroyed the previous key.',
  };
  note(told[step], publish(key, 'Tell the sites that know this key.'));
}

async function remove(name: string, options: JsonOption & { yes?: boolean }): Promise<void> {
  const key = await call('agentKey.show', { name });
  if (!options.yes) {
    const warning = `Removing ${key.name} destroys its secret key for good, and the rules that name it (${key.rules}).`;
    if (!canAsk()) throw new Failure(`${warning} Add --yes if you mean it.`, 'usage');
    note(warning);
    if (!(await confirm('Remove it?'))) throw new Failure('Nothing was removed.');
  }
  report(options, await call('agentKey.remove', { name }), `Removed ${key.name}.`);
}

function writeDirectory(path: string, body: string): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, body);
  } catch (error) {
    throw new Failure(`Cannot write ${path}: ${messageOf(error)}. Give --out a folder that you can write to.`);
  }
}

async function directory(name: string, options: JsonOption & { out?: string; expires: string }): Promise<void> {
  const signed = await call('agentKey.directory', { name, expires: options.expires });
  const file = options.out === undefined ? null : join(options.out, new URL(signed.url).pathname);
  if (file) writeDirectory(file, signed.body);
  const headers = Object.entries(signed.headers).map(([header, value]) => `${header}: ${value}`);
  report(options, { ...signed, file }, ...headers, ...(file ? [] : ['', signed.body.trimEnd()]));
  note(
    `Serve ${file ?? 'that body, with its final line break,'} at ${signed.url}, with those headers.`,
    `They expire on ${new Date(signed.expiresAt).toISOString().slice(0, 10)}. Run this again before then.`,
  );
}

export function register(program: Command): void {
  const agentKey = program
    .command('agent-key')
    .description('Make, import, rotate and remove keys for HTTP signatures')
    .addHelpText('after', EXAMPLES);

  withTerms(dataCommand(agentKey, 'new <name>', 'Make an agent key')).action(
    async (name: string, { json, ...options }: JsonOption & AgentOptions) =>
      showNew({ json }, await call('agentKey.add', { name, ...options }), 'Made'),
  );

  withTerms(dataCommand(agentKey, 'import <name>', 'Import a PEM, a JWK or a hex key from standard input')).action(
    importKey,
  );

  dataCommand(agentKey, 'list', 'List the agent keys').action(list);

  dataCommand(agentKey, 'rotate <name>', 'Sign with a new key, under the same rules, and keep only the one before it')
    .option('--prepare', 'only make the next key, so that it can be published first')
    .addOption(new Option('--finish', 'only destroy the previous key').conflicts('prepare'))
    .action(rotate);

  dataCommand(agentKey, 'remove <name>', 'Destroy an agent key, and the rules that name it')
    .option('--yes', 'do not ask')
    .action(remove);

  dataCommand(agentKey, 'directory <name>', "Write a Web Bot Auth key's signed directory, and print its headers")
    .option('--out <folder>', "the site's root, to write the file under (default: print it)")
    .option('--expires <time>', 'how long its signatures last', '90d')
    .action(directory);
}
