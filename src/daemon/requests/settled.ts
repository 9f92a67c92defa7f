import { isAbandoned, type Settled } from '../../core/review/waiting.js';
import type { Uses } from '../parts.js';
import type { Approvals } from './approvals.js';

/**
 * Call it just before a change of rules, and call its result straight afterwards: that counts the requests that the
 * change settled. With the daemon stopped there are none, since stored requests are judged when it starts.
 */
export function watchSettled({ approvals, now }: Uses<'now'> & { approvals?: Approvals }): () => Promise<Settled> {
  const before = approvals?.list().map((ticket) => ({ ticket, asked: ticket.state === 'asking' })) ?? [];
  return async () => {
    // The requests that the change woke are ahead of this in the queue of microtasks, and are judged in one step.
    await Promise.resolve();
    const denied = before.filter(({ ticket: { refused } }) => refused?.by === 'rule' || refused?.by === 'guard');
    const allowed = before.filter(
      ({ ticket, asked }) => asked && !ticket.refused && (ticket.allowed?.by === 'rule' || ticket.state === 'locked'),
    );
    const abandoned = allowed.filter(({ ticket }) => isAbandoned(ticket, now()));
    return { allowed: allowed.length, denied: denied.length, abandoned: abandoned.length };
  };
}
