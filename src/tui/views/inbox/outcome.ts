import type { Params } from '../../../control/api.js';
import { Failure } from '../../../failure.js';
import { decidedText } from '../../../review/decided.js';
import { summaryOf } from '../../../review/entries.js';
import type { Link } from '../../link.js';
import type { Entry } from './entries.js';

export type Ruling = Omit<Params<'pending.decide'>, 'items'>;

/** Sends the owner's decision. Resolves to what to tell them, and whether that is all good news. */
export async function send(link: Link, entry: Entry, ruling: Ruling): Promise<{ text: string; good: boolean }> {
  const items = entry.rows.map(({ id, digest }) => ({ id, digest }));
  const outcome = await link.call('pending.decide', { items, ...ruling });
  const { text, news } = decidedText(outcome, ruling, summaryOf(entry), 'press A');
  if (news === 'bad') throw new Failure(text);
  return { text, good: news === 'good' };
}
