import { subjectOf } from '../../core/policy/rule.js';
import { type Entry, entriesOf } from '../../core/review/entries.js';
import type { Review } from '../../core/review/review.js';
import { methodOf } from '../../core/sorts/table.js';
import { type ReviewParts, reviewOf, type Ticket } from '../requests/ticket.js';
import { clientRef } from '../store/client-lookup.js';

/** As many senders as one message can name. */
const MAX_PEERS = 120;

/** Its review, without that counting as shown: a new warning must still stop an approval at the terminal. */
export function peekReview(parts: ReviewParts, ticket: Ticket): Review {
  const { shown } = ticket;
  const review = reviewOf(parts, ticket);
  ticket.shown = shown;
  return review;
}

function rowOf(parts: ReviewParts, ticket: Ticket) {
  const { request, digest, client, identity, state, askedAt } = ticket;
  const review = peekReview(parts, ticket);
  return {
    ticket,
    review,
    id: request.id,
    digest,
    clientRef: clientRef(client),
    identity: identity.pubkey,
    method: methodOf(request),
    peer: subjectOf(request).peer ?? null,
    summary: review.summary,
    warnings: review.warnings,
    state,
    askedAt,
  };
}

export type Row = ReturnType<typeof rowOf>;
export type Waiting = Entry<Row>;

function split(entry: Waiting): Waiting[] {
  const peers = [...groupBy(entry.rows, ({ peer }) => peer).values()];
  return Array.from({ length: Math.ceil(peers.length / MAX_PEERS) }, (_, at) => {
    const rows = peers.slice(at * MAX_PEERS, (at + 1) * MAX_PEERS).flat();
    return { id: entry.id, first: rows[0] ?? entry.first, rows };
  });
}

/** Grouped as in the TUI, but no group has more senders than its review can show. */
export const groupWaiting = (parts: ReviewParts, tickets: Ticket[]): Waiting[] =>
  entriesOf(tickets.map((ticket) => rowOf(parts, ticket))).flatMap(split);

export function groupBy<Item, Key>(items: Item[], keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key) ?? [];
    groups.set(key, group);
    group.push(item);
  }
  return groups;
}
