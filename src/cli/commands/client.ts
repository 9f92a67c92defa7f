import { Argument, type Command } from 'commander';
import { agoText, expiryText, silenceText } from '../../core/review/apps.js';
import { NEEDS_SAME_KEY } from '../../core/review/choices.js';
import { clientLabel, clientName, shortKey } from '../../core/text/visible.js';
import type { Result } from '../../daemon/acts/table.js';
import { dataCommand, type JsonOption } from '../options.js';
import { call } from '../session.js';
import { note, report, reportAct, reportList, table } from '../terminal.js';

const ago = (time: number | null) => agoText(time, Date.now());

function gainLines({ preset, presetGains, shortRef }: Result<'client.show'>): string[] {
  if (presetGains.length === 0) return [];
  return [
    `The ${preset} preset has gained rules that this app does not have:`,
    ...presetGains.map((gain) => `  +  ${gain}`),
    `\`bunkerd policy upgrade ${shortRef}\` adds them, and keeps its other rules.`,
  ];
}

const SHOWN_KEYS = 5;

function tokenFacts(client: Result<'client.show'>): string[][] {
  const { tokenKeys } = client;
  return [
    ['Token', `client keys connected with its URI: ${tokenKeys.length}`],
    ...tokenKeys.slice(0, SHOWN_KEYS).map(({ pubkey, usedAt }) => ['', `${shortKey(pubkey)}, used ${ago(usedAt)}`]),
    ['Expires', expiryText(client, Date.now())],
  ];
}

async function describe(client: Result<'client.show'>): Promise<string[]> {
  const facts = [
    ['State', client.state],
    ...(client.token ? tokenFacts(client) : [['Its key', client.pubkey]]),
    ['Signs as', client.key],
    ['Our address', client.transport],
    ...(client.preset ? [['Preset', client.preset]] : []),
    ...(client.wallet ? [['Wallet', "marked as your wallet: it may read a wallet's secrets and delete ecash"]] : []),
    ...(client.authUrl ? [['Waiting', 'is answered with a link to the approval page (auth_url)']] : []),
    ['Relays', client.relays.join(' ')],
    [client.token ? 'Made' : 'Paired', ago(client.pairedAt)],
    ['Last used', ago(client.usedAt)],
    ...Object.entries(client.claims).map(([claim, text]) => [`Claimed ${claim}`, text]),
  ];
  const rules = client.rules.map(({ id, description }) => [`${id}`, description]);
  return [
    clientLabel(client),
    ...(await table(facts, '  ')),
    ...(rules.length > 0 ? ['Rules', ...(await table(rules, '  '))] : ['No rules: every request asks.']),
    ...gainLines(client),
    ...(client.greetedUntil === null ? [] : [silenceText(client.greetedUntil, Date.now())]),
    ...(client.needsSameKey ? [NEEDS_SAME_KEY] : []),
  ];
}

const STATE_CHANGES = [
  ['suspend', 'Refuse its requests until it is resumed'],
  ['resume', 'Serve a suspended client again'],
  ['revoke', 'End the pairing for good, and refuse what is pending'],
] as const;

export function register(program: Command): void {
  const client = program
    .command('client')
    .description('List and manage paired apps')
    .addHelpText('after', '\nA client is given by its name, its public key, or a unique part of either.');

  dataCommand(client, 'list', 'List the paired apps').action(async (options: JsonOption) => {
    const clients = await call('client.list', {});
    const keys = clients.map(({ pubkey }) => pubkey);
    const idOf = ({ pubkey, transport }: (typeof clients)[number]) =>
      shortKey(pubkey) + (keys.indexOf(pubkey) === keys.lastIndexOf(pubkey) ? '' : `/${shortKey(transport)}`);
    const rows = clients.map((it) => [idOf(it), clientName(it), it.key, it.state, ago(it.usedAt)]);
    const heads = ['CLIENT', 'NAME', 'KEY', 'STATE', 'LAST USED'];
    await reportList(options, clients, rows, 'No app is paired yet. `bunkerd invite` makes an invite.', heads);
    if (!options.json && clients.some(({ namedBy }) => namedBy === 'app'))
      note("A name in quotes is the app's own claim.");
  });

  dataCommand(client, 'show <client>', 'Show one app and its rules').action(
    async (ref: string, options: JsonOption) => {
      const shown = await call('client.show', { client: ref });
      report(options, shown, ...(await describe(shown)));
    },
  );

  dataCommand(client, 'rename <client> <name>', 'Give an app a name of your own').action(
    async (ref: string, name: string, options: JsonOption) => {
      reportAct(options, await call('client.rename', { client: ref, name }));
    },
  );

  dataCommand(client, 'auth-url', 'Answer its waiting requests with a link to the approval page')
    .argument('<client>')
    .addArgument(new Argument('[state]', 'whether to send the link').choices(['on', 'off']).default('on'))
    .addHelpText(
      'after',
      '\nAn app that knows auth_url then waits minutes for you. One that does not takes it for an error.',
    )
    .action(async (ref: string, state: string, options: JsonOption) => {
      reportAct(options, await call('client.authUrl', { client: ref, on: state === 'on' }));
    });

  for (const [verb, description] of STATE_CHANGES) {
    dataCommand(client, `${verb} <client>`, description).action(async (ref: string, options: JsonOption) => {
      reportAct(options, await call(`client.${verb}`, { client: ref }));
    });
  }
}
