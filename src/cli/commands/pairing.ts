import type { Command } from 'commander';
import { Failure } from '../../core/failure.js';
import type { Grant } from '../../core/policy/grant.js';
import { ANSWER_MS, answerText, claimantLabel, KEEPS } from '../../core/review/apps.js';
import { formatLifetime } from '../../core/text/duration.js';
import { parseLifetime } from '../../core/text/time.js';
import type { Result } from '../../daemon/acts/table.js';
import { dataCommand, type GrantFlags, type JsonOption, refuseEarlyFlags, wholeNumber, withGrant } from '../options.js';
import { call } from '../session.js';
import { canAsk, choose, confirm, note, readText, report, reportAct, reportList, table } from '../terminal.js';

interface TermFlags extends JsonOption, GrantFlags {
  name?: string;
  sameKey?: boolean;
}

type Preview = Result<'pair.preview'>;

const withTerms = (command: Command) =>
  withGrant(command)
    .option('--name <name>', 'your own name for the app')
    .option('--same-key', "make the identity's key the transport key, for apps that confuse the two");

const termsOf = ({ key, policy, allow, name, sameKey }: TermFlags) => ({ key, preset: policy, allow, name, sameKey });

async function describeApp(app: Preview, ownTerms: boolean): Promise<string[]> {
  const { pubkey, claims, relays, offered } = app;
  const asks = offered.map(({ description, sensitive }) => `${description}${sensitive ? '  (sensitive)' : ''}`);
  const list = (label: string, items: string[]) => items.map((item, at) => [at === 0 ? label : '', item]);
  return table([
    ['App', claimantLabel(app)],
    ...list('Claims URL', claims.url ? [claims.url] : []),
    ['Its key', pubkey],
    ['Signs as', app.key],
    ...list('Relays', relays),
    ...list('Asks for', asks.length > 0 ? asks : ['nothing in advance']),
    ...list('Will get', ownTerms ? app.grants : []),
    ...list('Replaces', app.replaces ? [`its earlier pairing (${app.replaces}), and that one's rules`] : []),
    ...list('Keeps', app.otherPairings > 0 ? [KEEPS] : []),
  ]);
}

const asRequested = ({ offered }: Preview): Grant => ({
  allow: offered.map(({ perm }) => perm).join(',') || undefined,
});

const tooFew = ({ offered }: Preview) =>
  offered.length > 0
    ? 'What it asks for would not let it post a note.'
    : 'With no rules it cannot post without asking.';

async function offerPresets(app: Preview): Promise<Grant | undefined> {
  const { SUGGESTED_PRESETS } = await import('../../core/policy/presets.js');
  const { wrap } = await import('../../core/text/cells.js');
  const offers = SUGGESTED_PRESETS.map(({ name, description }) => ({ name, description }));
  if (app.offered.length > 0) offers.push({ name: 'yes', description: 'Only what it asks for, in place of a preset.' });
  const width = Math.max(30, (process.stderr.columns || 80) - 14);
  const rows = offers.flatMap(({ name, description }) =>
    wrap(description, width).map((row, at) => [at === 0 ? name : '', row]),
  );
  note('', `${tooFew(app)} Choose what it may do:`, ...(await table(rows, '  ')));
  const names = offers.map(({ name }) => name);
  // "m" means manual, as it does at the other prompt, and never the preset that opens every message.
  const choices = [...new Set(['manual', ...names, 'yes', 'no'])];
  const answer = await choose(`Pair? [${names.join('/')}/No] `, choices, 'no');
  if (answer === 'no') return undefined;
  return answer === 'yes' ? asRequested(app) : { preset: answer };
}

/** What the owner agrees to give the app, or `undefined` for a no. */
async function askForGrant(app: Preview, own: Grant | undefined): Promise<Grant | undefined> {
  if (!canAsk()) throw new Failure('Not paired: there is no terminal to ask on. Add --yes to accept this.', 'usage');
  if (own) return (await confirm('Pair?')) ? own : undefined;
  if (app.tooFewToPost) return offerPresets(app);
  const question = 'Pair? yes: allow what it asks for; manual: ask me each time [yes/manual/No] ';
  const answer = await choose(question, ['yes', 'manual', 'no'], 'no');
  return { yes: asRequested(app), manual: {}, no: undefined }[answer];
}

async function pair(given: string, options: TermFlags & { yes?: boolean }): Promise<void> {
  const uri = given === '-' ? await readText('-', 'the URI', 65_536) : given;
  const terms = termsOf(options);
  const { preset, allow } = terms;
  const own = preset !== undefined || allow !== undefined ? { preset, allow } : undefined;
  const app = await call('pair.preview', { uri, ...terms });
  note(...(await describeApp(app, own !== undefined)), ...app.notes, ...app.warnings);
  const grant = options.yes ? (own ?? asRequested(app)) : await askForGrant(app, own);
  if (!grant) throw new Failure('Not paired.');
  const { said = 'Paired.', ...client } = await call('pair', { uri, ...terms, ...grant, waitMs: ANSWER_MS });
  report(options, client, said);
  note(...client.warnings.filter((warning) => !app.warnings.includes(warning)));
  note(answerText(client, Date.now()));
  if (options.yes && !own && app.tooFewToPost) {
    const { shortRef } = await call('client.show', { client: client.ref });
    note(
      tooFew(app),
      `\`bunkerd policy apply ${shortRef} social\` gives it a preset instead, and \`bunkerd policy presets\` lists them.`,
    );
  }
}

export function register(program: Command): void {
  const invite = withTerms(dataCommand(program, 'invite', 'Make a bunker:// URI and its QR code, for an app to take'))
    .option('--uses <n>', 'how many apps may pair with it', wholeNumber(1), 1)
    .option('--expires <time>', 'how long it stays valid: a time such as 7d, a date in UTC, or forever', '1h')
    .action(async (options: TermFlags & { uses: number; expires: string }) => {
      const lifetimeMs = parseLifetime(options.expires, Date.now());
      const issued = await call('invite', { ...termsOf(options), uses: options.uses, lifetimeMs });
      (await import('../show-invite.js')).showInvite(issued, options);
    });

  refuseEarlyFlags(invite);

  dataCommand(invite, 'list', 'List the invites that can still be used').action(async (options: JsonOption) => {
    const invites = await call('invite.list', {});
    const rows = invites.map(({ id, key, usesLeft, expiresAt, grants }) => [
      `${id}`,
      key,
      `uses left: ${usesLeft}`,
      `valid ${formatLifetime(expiresAt - Date.now(), 1)}`,
      grants.join(' '),
    ]);
    await reportList(options, invites, rows, 'No invite is open.');
  });

  dataCommand(invite, 'cancel', 'Make an invite expire now')
    .argument('<id>', 'from `invite list`', wholeNumber(1))
    .action(async (id: number, options: JsonOption) => reportAct(options, await call('invite.cancel', { id })));

  withTerms(dataCommand(program, 'pair <uri>', "Accept an app's nostrconnect:// URI (- reads it from standard input)"))
    .option('--yes', 'do not ask; with neither --policy nor --allow, allow what the app asks for')
    .action(pair);
}
