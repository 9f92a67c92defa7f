import { approverLabel } from '../../core/records/row.js';
import { ago } from '../../core/review/waiting.js';
import { visible } from '../../core/text/visible.js';
import type { Uses } from '../parts.js';
import { recordOfRequest } from '../transcript/query.js';
import type { Approvals } from './approvals.js';
import type { Ruling } from './ticket.js';

function rulingText({ decision, by, reason, approver }: Ruling, when: string): string {
  if (by === 'timeout') return `Expired${when}, with no answer.`;
  const done = decision === 'allow' ? 'Approved' : 'Denied';
  if (approver) return `${done} by ${visible(approverLabel(approver))}${when}.`;
  if (reason === `${done.toLowerCase()} by the owner`) return `${done} at the terminal${when}.`;
  return `${decision === 'allow' ? 'Allowed' : 'Denied'}${when}: ${visible(reason)}.`;
}

/** Who answered a request, and how, in a sentence. `undefined` while it waits for an answer, and for an unknown id. */
export function whatBecameOf(
  { store, now, approvals }: Uses<'store' | 'now'> & { approvals?: Approvals },
  id: string,
): string | undefined {
  const record = recordOfRequest(store, id);
  if (record) {
    const failure = record.error ? ` Then it failed: ${visible(record.error)}.` : '';
    return rulingText(record, ` ${ago(record.at, now())}`) + failure;
  }
  const ticket = approvals?.get(id);
  const ruling = ticket?.refused ?? ticket?.allowed;
  return ruling && rulingText(ruling, '');
}
