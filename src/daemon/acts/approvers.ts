import * as z from 'zod';
import { makeLink, removeApprover } from '../authority/roster.js';
import { listApprovers } from '../store/approvers.js';
import { change, query } from './row.js';

const named = z.object({ name: z.string().trim() });

export const approverActs = {
  /** A link that makes an approver of whoever opens it. */
  'approver.invite': change('terminal', named.extend({ type: z.enum(['passkey', 'oidc']) }), (parts, { name, type }) =>
    makeLink(parts, name, type),
  ),

  /** An approver by private message. Each of its relays is tried, and `warnings` names those that do not work. */
  'approver.add': change(
    'terminal',
    named.extend({ pubkey: z.string(), relays: z.array(z.string()) }),
    async (parts, params) => {
      const { enrolByMessage } = await import('../authority/enrol-by-message.js');
      const { inboxFault } = await import('../ops/doctor/relay.js');
      const added = enrolByMessage(parts, params);
      const faults = await Promise.all(added.relays.map((url) => inboxFault(parts, url)));
      const warnings = faults.flatMap((fault, at) => (fault ? `${added.relays[at]} does not work now: ${fault}` : []));
      return { ...added, running: parts.running, warnings };
    },
  ),

  'approver.list': query('terminal', z.object({}), ({ store }) =>
    listApprovers(store).map(({ name, type, subject, details, addedAt }) => ({
      name,
      type,
      subject,
      /** Where they answer from: the page's host, the login's issuer, or relays. */
      at: 'rpId' in details ? [details.rpId] : 'issuer' in details ? [details.issuer] : details.relays,
      addedAt,
    })),
  ),

  'approver.remove': change('terminal', named, (parts, { name }) => removeApprover(parts, name)),
};
