import { Failure } from '../../core/failure.js';
import { formatLocalTime } from '../../core/text/time.js';
import type { JsonOption } from '../options.js';
import { withControl } from '../session.js';
import { note, report } from '../terminal/output.js';
import { formatCount } from '../terminal/progress.js';
import { canAsk, confirm } from '../terminal/prompt.js';

export interface PruneOptions extends JsonOption {
  before: number;
  dryRun?: boolean;
  yes?: boolean;
}

const records = (count: number) => `${formatCount(count)} record${count === 1 ? '' : 's'}`;

export function prune(options: PruneOptions): Promise<void> {
  const { before, dryRun, yes } = options;
  return withControl(async (control) => {
    const { count, total } = await control.call('log.prunable', { before });
    const what = `the contents of ${records(count)} made before ${formatLocalTime(before)}, and keep those of ${formatCount(total - count)}`;
    if (dryRun) {
      report(options, { pruned: count, dryRun }, `This would prune ${what}.`);
      if (!options.json) note('This was a dry run: nothing was changed.');
      return;
    }
    if (count > 0 && !yes && canAsk()) {
      note(`This will prune ${what}.`);
      if (!(await confirm('They cannot be brought back. Prune?'))) throw new Failure('Nothing was pruned.');
    }
    const result = await control.call('log.prune', { before });
    report(options, result, `Pruned the contents of ${records(result.pruned)}.`);
  });
}
