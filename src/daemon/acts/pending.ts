import * as z from 'zod';
import { Failure } from '../../core/failure.js';
import { eachKind } from '../../core/kinds/ranges.js';
import { brief } from '../../core/kinds/words.js';
import { describeScope, subjectOf } from '../../core/policy/rule.js';
import type { RequestRecord } from '../../core/records/record.js';
import { httpTarget } from '../../core/records/row.js';
import { isAbandoned } from '../../core/review/waiting.js';
import { isKeyMethod, kindOf, methodOf } from '../../core/sorts/table.js';
import { CENTURY } from '../../core/text/duration.js';
import { requireRunning } from '../bunker.js';
import { decide, notPending, ruleWouldHelp, whatBecameOfAll, whyOnlyOnce, wideningOf } from '../requests/decision.js';
import { offersWallet } from '../requests/machine.js';
import { stageOf, type Waiting } from '../requests/runner.js';
import { storedTickets } from '../requests/stored.js';
import { clientRef } from '../store/client-lookup.js';
import { countNamesakes, getClient } from '../store/clients.js';
import { expiredUnattended } from '../transcript/query.js';
import { type Acting, query } from './row.js';

const EXPIRED = { withinMs: 86_400_000, most: 200 };

function rowsOf(parts: Acting, tickets: Waiting[]) {
  const clients = new Map(
    [...new Set(tickets.map((it) => it.client.id))].map((id) => [id, getClient(parts.store, id)]),
  );
  const signers = parts.signers.health();
  return tickets.map((ticket) => {
    const { request, identity, digest, createdAt, expiresAt, askedAt } = ticket;
    const client = clients.get(ticket.client.id) ?? ticket.client;
    const { summary, warnings } = ticket.state.review;
    const state = stageOf(ticket);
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
      /** When the app last asked for it. */
      askedAt,
      /** The app has probably stopped waiting for it. */
      abandoned: isAbandoned(ticket, parts.now()),
    };
  });
}

export type PendingRow = ReturnType<typeof rowsOf>[number];

function expiredRow(record: RequestRecord) {
  const { id, at, client, clientName, clientNamedBy = 'app', key, method, kind, reason } = record;
  const kinds = kind === undefined ? undefined : eachKind(kind);
  const summary =
    kinds && isKeyMethod(method)
      ? describeScope({ effect: 'deny', method, kinds })
      : (httpTarget(record, brief) ?? method);
  return { id, at, client, clientName, clientNamedBy, key, method, kind: kind ?? null, summary, reason };
}

export const pendingActs = {
  /** Oldest first. */
  'pending.list': query('login', z.object({}), (parts) => rowsOf(parts, parts.requests.list())),

  /** What expired in the last day, since the owner last decided a request. Newest first. */
  'pending.expired': query('login', z.object({}), ({ store, now }) => {
    const records = expiredUnattended(store, now() - EXPIRED.withinMs, EXPIRED.most + 1);
    return { requests: records.slice(0, EXPIRED.most).map(expiredRow), more: records.length > EXPIRED.most };
  }),

  'pending.show': query('login', z.object({ id: z.string() }), (parts, { id }) => {
    const ticket = parts.requests.find(id);
    if (!ticket) throw new Failure(notPending(parts, id));
    const [row] = rowsOf(parts, [ticket]) as [PendingRow];
    return {
      ...row,
      namesakes: countNamesakes(parts.store, row.clientName, row.client),
      request: ticket.request,
      review: ticket.state.review,
      /** Approving it can also mark the app as the owner's wallet. */
      offersWallet: offersWallet(ticket.state.grounds),
      onlyOnce: whyOnlyOnce(parts, ticket) ?? null,
      /** Remembering an approval would let the app's next try through unasked. */
      ruleWouldHelp: ruleWouldHelp(parts, ticket),
    };
  }),

  /** What became of a request that has been answered, or of the `group` that it was shown with. */
  'pending.outcome': query(
    'login',
    z.object({ id: z.string(), group: z.array(z.string()).optional() }),
    (parts, { id, group }) => {
      const text = whatBecameOfAll(parts, group ?? [id]);
      return text === undefined ? null : { text };
    },
  ),

  /** The ids of the stored requests that cannot be read. A running daemon has dropped and recorded those. */
  'pending.damaged': query('terminal', z.object({}), (parts) => (parts.running ? [] : storedTickets(parts).damaged)),

  'pending.decide': query(
    'approver',
    z.object({
      items: z.array(z.object({ id: z.string(), digest: z.string().optional() })),
      effect: z.enum(['allow', 'deny']),
      remember: z.union([z.int().positive().max(CENTURY), z.literal('always')]).optional(),
      wallet: z.boolean().optional(),
    }),
    (parts, decision) => decide(requireRunning(parts), decision),
    { widens: (parts, decision) => wideningOf(requireRunning(parts), decision) },
  ),
};
