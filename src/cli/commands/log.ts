import { type Command, InvalidArgumentError, Option } from 'commander';
import { Failure, messageOf } from '../../core/failure.js';
import { formatLocalTime, parsePast, type Span } from '../../core/text/time.js';
import { count, formatCount } from '../../core/text/words.js';
import type { Filters, ListOptions } from '../log/list.js';
import { dataCommand, type JsonOption, onDemand, refuseEarlyFlags, wholeNumber } from '../options.js';
import { call } from '../session.js';
import { canAsk, confirm, note, report } from '../terminal.js';

interface PruneOptions extends JsonOption {
  before: number;
  dryRun?: boolean;
  yes?: boolean;
}

async function prune(options: PruneOptions): Promise<void> {
  const { before, dryRun, yes } = options;
  const { count: old, total } = await call('log.prunable', { before });
  const what = `the contents of ${count(old, 'record')} made before ${formatLocalTime(before)}, and keep those of ${formatCount(total - old)}`;
  if (dryRun) {
    report(options, { pruned: old, dryRun }, `This would prune ${what}.`);
    if (!options.json) note('This was a dry run: nothing was changed.');
    return;
  }
  if (old > 0 && !yes && canAsk()) {
    note(`This will prune ${what}.`);
    if (!(await confirm('They cannot be brought back. Prune?'))) throw new Failure('Nothing was pruned.');
  }
  const result = await call('log.prune', { before });
  report(options, result, `Pruned the contents of ${count(result.pruned, 'record')}.`);
}

/** `edge` says which end of a whole day is meant. */
const moment = (edge: keyof Span) => (text: string) => {
  try {
    return parsePast(text, Date.now())[edge];
  } catch (error) {
    throw new InvalidArgumentError(messageOf(error));
  }
};

const withFilters = (command: Command) =>
  command
    .option('--client <client>', 'only this app')
    .option('--key <name>', 'only this key')
    .option('--kind <kind>', 'only events of this kind', wholeNumber(0))
    .addOption(new Option('--decision <decision>', 'only requests so decided').choices(['allow', 'deny']))
    .option('--since <time>', 'from a time such as 2h (ago), 15:00, yesterday or 2026-03-31', moment('start'))
    .option('--until <time>', 'up to such a time, or to the end of such a day', moment('end'))
    .option('--search <words>', 'only records with these words')
    .option('--changes', 'also pairings, locks, and changes of rules and keys');

async function exportLog({ format, ...filters }: Filters & { format: 'jsonl' | 'csv' }): Promise<void> {
  if (format === 'csv') return (await import('../log/list.js')).printCsv(filters);
  if (Object.keys(filters).some((name) => name !== 'changes')) {
    const fix = 'For a selection, use --format csv or `bunkerd log --all --json`.';
    throw new Failure(`Only the whole transcript can be verified, so this format takes no filter. ${fix}`, 'usage');
  }
  return (await import('../log/verify.js')).printExport();
}

export function register(program: Command): void {
  const log = withFilters(program.command('log').description('Read, verify and export the transcript'))
    .option('-n, --limit <n>', 'how many of the newest requests to print', wholeNumber(1), 50)
    .addOption(new Option('--all', 'print every one').conflicts('limit'))
    .option('-f, --follow', 'keep printing new ones')
    .option('--json', 'print JSON, one record a line')
    .action(async ({ json, all, follow, limit, ...filters }: Filters & ListOptions) => {
      await (await import('../log/list.js')).printLog(filters, { json, all, follow, limit });
    });

  refuseEarlyFlags(log);

  dataCommand(log, 'show <id>', 'Show one record, by its number or id, with the review that you saw').action(
    async (id: string, options: JsonOption) => {
      const shown = await call('log.show', { id });
      const { recordLines } = await import('../../core/records/text.js');
      report(options, { ...shown.record, hash: shown.hash, content: shown.content }, recordLines(shown).join('\n'));
    },
  );

  dataCommand(log, 'verify [file]', 'Check the transcript, or an export of it, and print its head')
    .option('--head <head>', 'a head printed earlier, which must still be in the chain')
    .option('--audit-key <key>', 'the audit public key to trust; needed for an export')
    .action(onDemand(() => import('../log/verify.js'), 'verify'));

  const format = new Option('--format <format>', 'jsonl is whole and verifiable; csv takes the filters below');
  const exporting = log.command('export').description('Print the transcript as JSON Lines or CSV');
  exporting.addOption(format.choices(['jsonl', 'csv']).default('jsonl'));
  exporting.addOption(new Option('--json', 'the same as --format jsonl').conflicts('format'));
  withFilters(exporting).action(({ json: _, ...options }) => exportLog(options));

  dataCommand(log, 'prune', 'Remove old events and reviews for good; their records stay')
    .requiredOption('--before <time>', 'older than a time such as 90d or 6mo, or than a date', moment('start'))
    .option('--dry-run', 'change nothing, and say how many would be pruned')
    .option('--yes', 'do not ask')
    .action(prune);
}
