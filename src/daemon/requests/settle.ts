import type { Performed } from '../../core/sorts/sort.js';
import { methodOf } from '../../core/sorts/table.js';
import { partyOf } from '../apps/clients.js';
import type { Approvals } from './approvals.js';
import type { Conclusion } from './conclude.js';
import type { Judge } from './judge.js';
import { denial, type Ticket } from './ticket.js';

/** What came of giving a request to its signer. */
export type Work = { notes: Record<string, string> } & (Performed | { error: string });

/** Runs inside the record's commit, so a revocation or a lock up to this very moment still withholds the result. */
export function settle(
  { judge, approvals }: { judge: Judge; approvals: Approvals },
  ticket: Ticket,
  work: Work | undefined,
): Conclusion {
  const { request, digest, client, identity, verdict, shown: review } = ticket;
  if (work) approvals.recheck(ticket);
  const ruling = ticket.refused ?? ticket.allowed ?? denial('error', 'the request was never decided');
  const done = ruling.decision === 'allow' && work && 'result' in work ? work : undefined;
  const error = ruling.decision === 'allow' && work && 'error' in work ? work.error : undefined;

  if (ticket.held) approvals.unstore(request.id);
  if (done && ruling.by === 'rule' && verdict) judge.charge(verdict);
  if (done?.event) judge.signed(done.event);
  const repeats = ticket.addresses.length - 1;
  const outcome = {
    decision: ruling.decision,
    by: ruling.by,
    reason: ruling.reason,
    ruleId: ruling.ruleId,
    approver: ruling.approver,
    id: request.id,
    client: partyOf(client, ticket.asker),
    identity,
    route: identity.route,
    method: methodOf(request),
    digest,
    eventId: done?.event?.id,
    error,
    request,
    review,
    guards: verdict?.guards,
    // A request that policy never saw was past a limit, and its content is not kept.
    holdsSecret: verdict?.holdsSecret ?? true,
    notes: { ...work?.notes, ...(repeats > 0 && { repeats: `${repeats}` }) },
  };
  return { outcome, answer: done ? { result: done.result } : { error: error ?? ruling.reason } };
}
