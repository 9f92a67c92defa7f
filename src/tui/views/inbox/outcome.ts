import type { Params } from '../../../control/api.js';
import { Failure } from '../../../failure.js';
import { count } from '../../../kinds/words.js';
import { ABANDONED_APPROVAL, settledLines } from '../../../review/waiting.js';
import type { Link } from '../../link.js';
import { type Entry, summaryOf } from './entries.js';

export type Ruling = Omit<Params<'pending.decide'>, 'items'>;

/** Sends the owner's decision. Resolves to what to tell them, and whether that is all good news. */
export async function send(link: Link, entry: Entry, ruling: Ruling): Promise<{ text: string; good: boolean }> {
  const items = entry.rows.map(({ id, digest }) => ({ id, digest }));
  const outcome = await link.call('pending.decide', { items, ...ruling });
  const { failed, reopened, abandoned, allowCommand } = outcome;
  const done = ruling.effect === 'allow' ? 'Approved' : 'Denied';
  const effects = [
    ...outcome.rules.map((rule) => `New rule: ${rule}.`),
    ...settledLines(outcome.settled, 'other waiting request'),
  ];
  const saying = (first: string, good = true) => ({ text: [first, ...effects].join(' '), good });
  if (failed[0]) {
    throw new Failure(saying(`${done}, but ${count(failed.length, 'request')} failed: ${failed[0].error}`).text);
  }
  if (reopened.length > 0) {
    return saying(
      `${done}, but ${count(reopened.length, 'result')} held something valuable and must be reviewed again.`,
    );
  }
  if (abandoned.length > 0) {
    const marked = ruling.wallet ? ' It is marked as your wallet.' : '';
    const next = allowCommand ? ', and press A to allow it for a while' : '';
    return saying(`${ABANDONED_APPROVAL}${marked} If nothing happened there, try again in the app${next}.`, false);
  }
  if (ruling.wallet) return saying(`${done}, and the app is marked as your wallet.`);
  return saying(effects.length > 0 ? `${done}.` : `${done}: ${summaryOf(entry)}`);
}
