import { z } from 'zod';
import { applyDecision, NOT_PENDING } from '../../daemon/approvers/owner.js';
import { type Bunker, requireRunning } from '../../daemon/bunker.js';
import { judgeTicket, reviewOf, storedTickets, type Ticket, whyOnlyOnce } from '../../daemon/path/ticket.js';
import { Failure } from '../../failure.js';
import { subjectOf } from '../../policy/subject.js';
import { kindOf, methodOf } from '../../sorts/sorts.js';
import { clientRef } from '../../store/client-lookup.js';
import { getClient } from '../../store/clients.js';
import { query } from '../method.js';

/** With the daemon stopped, these are the stored requests that its next run will take up. */
function waiting(bunker: Bunker): Ticket[] {
  if (bunker.daemon) return bunker.daemon.approvals.list();
  return storedTickets(bunker).flatMap(({ ticket }) => {
    const client = ticket && getClient(bunker.store, ticket.client.id);
    if (!ticket || client?.state !== 'active' || ticket.expiresAt <= bunker.now()) return [];
    judgeTicket(bunker, ticket);
    return ticket;
  });
}

function rowsOf(bunker: Bunker, tickets: Ticket[]) {
  const clients = new Map(
    [...new Set(tickets.map((it) => it.client.id))].map((id) => [id, getClient(bunker.store, id)]),
  );
  const signers = bunker.signers.health();
  return tickets.map((ticket) => {
    const { request, identity, digest, createdAt, expiresAt } = ticket;
    const client = clients.get(ticket.client.id) ?? ticket.client;
    const { summary, warnings } = reviewOf(bunker, ticket);
    const state = ticket.state === 'deciding' ? 'asking' : ticket.state;
    return {
      id: request.id,
      digest,
      client: client.pubkey,
      method: methodOf(request),
      kind: kindOf(request),
      clientName: client.name,
      clientNamedBy: client.namedBy,
      clientRef: clientRef(client),
      identity: identity.pubkey,
      key: identity.name,
      route: identity.route,
      peer: subjectOf(request).peer ?? null,
      summary,
      warnings,
      state,
      /** What the signer is waiting for, once the request is with it. */
      detail: (state === 'signing' && signers.find((it) => it.pubkey === identity.pubkey)?.detail) || null,
      createdAt,
      expiresAt,
    };
  });
}

export type PendingRow = ReturnType<typeof rowsOf>[number];

export const pendingMethods = {
  /** Oldest first. */
  'pending.list': query(z.object({}), (bunker) => rowsOf(bunker, waiting(bunker))),

  'pending.show': query(z.object({ id: z.string() }), (bunker, { id }) => {
    const wanted = id.toUpperCase();
    const ticket = waiting(bunker).find(({ request }) => request.id === wanted);
    if (!ticket) throw new Failure(NOT_PENDING);
    const [row] = rowsOf(bunker, [ticket]) as [PendingRow];
    const namesakes = bunker.store
      .sql<number>("SELECT count(*) FROM clients WHERE name = ? COLLATE NOCASE AND pubkey != ? AND state != 'revoked'")
      .pluck()
      .get(row.clientName, row.client);
    return {
      ...row,
      namesakes: namesakes ?? 0,
      request: ticket.request,
      review: reviewOf(bunker, ticket),
      onlyOnce: whyOnlyOnce(bunker, ticket) ?? null,
    };
  }),

  'pending.decide': query(
    z.object({
      items: z.array(z.object({ id: z.string(), digest: z.string().optional() })),
      effect: z.enum(['allow', 'deny']),
      remember: z.union([z.int().positive(), z.literal('always')]).optional(),
    }),
    (bunker, decision) => applyDecision(requireRunning(bunker), decision),
  ),
};
