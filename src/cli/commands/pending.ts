import type { Command } from 'commander';
import { Failure } from '../../core/failure.js';
import { decidedText } from '../../core/review/decided.js';
import { ago, expiredText, SHOWN_EXPIRED, TRY_AGAIN } from '../../core/review/waiting.js';
import { isForever, isNever } from '../../core/text/duration.js';
import { parseLifetime } from '../../core/text/time.js';
import { clientLabel, visible } from '../../core/text/visible.js';
import type { Params, Result } from '../../daemon/acts/table.js';
import { dataCommand, type JsonOption } from '../options.js';
import { call } from '../session.js';
import { note, print, printJson, report, table } from '../terminal.js';

interface DecisionFlags extends JsonOption {
  digest?: string;
  remember?: string;
  wallet?: boolean;
}

const printReview = async (shown: Result<'pending.show'>) => (await import('../review.js')).printReview(shown);

/** Nothing, if none has expired. */
async function expiredLines({ requests, more }: Result<'pending.expired'>, most = requests.length): Promise<string[]> {
  if (requests.length === 0) return [];
  const now = Date.now();
  const rows = requests.slice(0, most).map((it) => {
    const app = clientLabel({ name: it.clientName, namedBy: it.clientNamedBy, pubkey: it.client });
    return [it.id, ago(it.at, now), app, it.summary];
  });
  const rest = requests.length > most ? ['`bunkerd pending --expired` lists the others.'] : [];
  return [expiredText(requests, more, now), ...(await table(rows, '  ')), ...rest];
}

async function printExpired(options: JsonOption): Promise<void> {
  const expired = await call('pending.expired', {});
  report(options, expired, ...(await expiredLines(expired)));
  if (expired.requests.length === 0 && !options.json)
    note('No request has expired in the last day, since your last decision.');
}

async function printAll({ json }: JsonOption): Promise<void> {
  const rows = await call('pending.list', {});
  const { running, vault } = await call('status', {});
  for (const id of running ? [] : await call('pending.damaged', {}))
    note(
      `Warning: request ${visible(id)} is damaged, and will be dropped. Send it again from its app, and check the disk.`,
    );
  if (json) return printJson(rows);
  if (rows.length === 0) {
    note(
      running && vault === 'sealed'
        ? 'No request can be read until you run `bunkerd unlock`.'
        : 'No request is pending.',
    );
  }
  for (const [index, { id }] of rows.entries()) {
    if (index > 0) print('');
    await call('pending.show', { id }).then(printReview, (error) => {
      if (!(error instanceof Failure) || error.code !== 'failed') throw error;
      print(`Request ${id} is no longer pending.`);
    });
  }
  const expired = await expiredLines(await call('pending.expired', {}), SHOWN_EXPIRED);
  if (expired.length > 0) note('', ...expired, TRY_AGAIN);
}

function parseRemember(text: string): Params<'pending.decide'>['remember'] {
  if (isForever(text)) return 'always';
  if (!isNever(text)) return parseLifetime(text, Date.now());
  throw new Failure(
    'Leave out --remember to decide this once, or write --remember forever for a rule with no end.',
    'usage',
  );
}

async function decide(effect: 'allow' | 'deny', id: string, options: DecisionFlags): Promise<void> {
  const remember = options.remember === undefined ? undefined : parseRemember(options.remember);
  const items = [{ id: id.trim(), digest: options.digest?.trim() }];
  const outcome = await call('pending.decide', { items, effect, remember, wallet: options.wallet });
  const { news, lines } = decidedText(outcome, { effect, wallet: options.wallet });
  if (news === 'bad') throw new Failure(lines.join('\n'));
  report(options, outcome, ...lines);
  if (outcome.waiting.length > 0 && !options.json) {
    note(
      `It now waits for the device. \`bunkerd pending\` shows that, and \`bunkerd log show ${outcome.waiting[0]}\` how it ended.`,
    );
  }
}

export function register(program: Command): void {
  dataCommand(program, 'pending [id]', 'Review the requests that are waiting, or one of them')
    .option('--expired', 'list those that expired in the last day, since your last decision')
    .action(async (id: string | undefined, options: JsonOption & { expired?: boolean }) => {
      if (options.expired && id !== undefined)
        throw new Failure('--expired takes no id. `bunkerd log show ID` shows one.', 'usage');
      if (options.expired) return printExpired(options);
      if (id === undefined) return printAll(options);
      const shown = await call('pending.show', { id: id.trim() });
      return options.json ? printJson(shown) : printReview(shown);
    });

  dataCommand(program, 'approve <id>', 'Approve a pending request')
    .requiredOption('--digest <digest>', 'the digest from its review in `bunkerd pending`')
    .option('--remember <time>', 'also allow this sort of request for a time such as 1h, or forever')
    .option('--wallet', "also mark the app as your wallet, which may read a wallet's secrets")
    .action((id: string, options: DecisionFlags) => decide('allow', id, options));

  dataCommand(program, 'deny <id>', 'Deny a pending request, or cancel one that is with a device')
    .option('--digest <digest>', 'deny it only if this is its digest, or was before its review changed')
    .option('--remember <time>', 'also deny this sort of request for a time such as 1h, or forever')
    .action((id: string, options: DecisionFlags) => decide('deny', id, options));
}
