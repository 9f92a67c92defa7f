import * as z from 'zod';
import type { LinkParts } from '../../daemon/approvers/page/enrolment.js';
import { type RosterParts, removeApprover } from '../../daemon/approvers/roster.js';
import type { Parts } from '../../daemon/bunker.js';
import { listApprovers } from '../../store/approvers/approvers.js';
import { change, query } from '../method.js';

const named = z.object({ name: z.string().trim() });

export const approverMethods = {
  /** A link that makes an approver of whoever opens it. */
  'approver.invite': change(
    named.extend({ type: z.enum(['passkey', 'oidc']) }),
    async (parts: Parts<keyof LinkParts>, { name, type }) =>
      (await import('../../daemon/approvers/page/enrolment.js')).makeLink(parts, name, type),
  ),

  /** An approver by private message. Each of its relays is tried, and `warnings` names those that do not work. */
  'approver.add': change(
    named.extend({ pubkey: z.string(), relays: z.array(z.string()) }),
    async (parts: Parts<keyof RosterParts | 'config' | 'network'>, params) => {
      const { enrolByMessage } = await import('../../daemon/approvers/messages/enrol.js');
      const { inboxFault } = await import('../../ops/doctor/inbox.js');
      const added = enrolByMessage(parts, params);
      const faults = await Promise.all(added.relays.map((url) => inboxFault(parts, url)));
      const warnings = faults.flatMap((fault, at) => (fault ? `${added.relays[at]} does not work now: ${fault}` : []));
      return { ...added, running: parts.running, warnings };
    },
  ),

  'approver.list': query(z.object({}), ({ store }: Parts<'store'>) =>
    listApprovers(store).map(({ name, type, subject, details, addedAt }) => ({
      name,
      type,
      subject,
      /** Where they answer from: the page's host, the login's issuer, or relays. */
      at: 'rpId' in details ? [details.rpId] : 'issuer' in details ? [details.issuer] : details.relays,
      addedAt,
    })),
  ),

  'approver.remove': change(named, (parts: Parts<keyof RosterParts | 'approvals'>, { name }) =>
    removeApprover(parts, name),
  ),
};
