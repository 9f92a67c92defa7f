import type { Command } from 'commander';
import { agoText, expiryText } from '../../../core/review/apps.js';
import { isNever } from '../../../core/text/duration.js';
import { parseLifetime } from '../../../core/text/time.js';
import { clientName, shortKey } from '../../../core/text/visible.js';
import { dataCommand, type GrantFlags, type JsonOption, withGrant } from '../../options.js';
import { call } from '../../session.js';
import { note, report, reportAct, reportList } from '../../terminal.js';

type ExpiryFlags = JsonOption & { expires?: string };

const EXPIRES = 'when it stops working: a time such as 90d, a date in UTC, or never';
const KEEP_IT = 'Keep this URI as a secret, such as BUNKERD_URI. It is shown only now.';

const lifetimeOf = ({ expires }: ExpiryFlags) =>
  expires === undefined ? undefined : isNever(expires) ? null : parseLifetime(expires, Date.now());

/** Only the URI goes to stdout, so that `$(bunkerd token new NAME)` is the URI. */
function showUri(issued: { uri: string; warnings: string[] }, options: JsonOption, lines: string[]): void {
  if (!options.json) note(...lines, KEEP_IT);
  report(options, issued, issued.uri);
  note(...issued.warnings);
}

export function register(program: Command): void {
  const token = program
    .command('token')
    .description('Make and manage lasting bunker:// URIs for bots and jobs')
    .addHelpText('after', '\nA token is one app, so `client`, `policy` and `log --client` take its name too.');

  withGrant(dataCommand(token, 'new <name>', 'Make a URI that any number of client keys can use, as one app'))
    .option('--expires <time>', EXPIRES, 'never')
    .action(async (name: string, options: GrantFlags & ExpiryFlags) => {
      const { key, policy: preset, allow } = options;
      const made = await call('token.new', { name, key, preset, allow, lifetimeMs: lifetimeOf(options) });
      showUri(made, options, [
        `Token ${clientName(made)} signs as ${made.key}. Expires: ${expiryText(made, Date.now())}.`,
        ...made.grants.map((grant) => `  ${grant}`),
        ...made.notes,
      ]);
    });

  dataCommand(token, 'list', 'List the tokens').action(async (options: JsonOption) => {
    const tokens = await call('token.list', {});
    const now = Date.now();
    const rows = tokens.map((it) => [
      shortKey(it.pubkey),
      clientName(it),
      it.key,
      it.state,
      `${it.token?.keys}`,
      agoText(it.usedAt, now),
      expiryText(it, now),
    ]);
    const heads = ['TOKEN', 'NAME', 'KEY', 'STATE', 'CLIENT KEYS', 'LAST USED', 'EXPIRES'];
    await reportList(options, tokens, rows, 'There is no token yet. `bunkerd token new NAME` makes one.', heads);
  });

  dataCommand(
    token,
    'rotate <token>',
    'Give it a new secret and end the old one, keeping its rules and what they have spent',
  )
    .option('--expires <time>', `${EXPIRES} (default: as before)`)
    .action(async (ref: string, options: ExpiryFlags) => {
      const rotated = await call('token.rotate', { token: ref, lifetimeMs: lifetimeOf(options) });
      showUri(rotated, options, [
        `Rotated ${clientName(rotated)}: its old URI no longer works. Expires: ${expiryText(rotated, Date.now())}.`,
      ]);
    });

  dataCommand(token, 'revoke <token>', 'End it for good, for every key, and refuse what is pending').action(
    async (ref: string, options: JsonOption) => {
      const found = await call('token.find', { token: ref });
      reportAct(options, await call('client.revoke', { client: found.ref }));
    },
  );
}
