import { subjectOf } from '../../core/policy/rule.js';
import { type Entry, entriesOf } from '../../core/review/entries.js';
import { methodOf } from '../../core/sorts/table.js';
import { stageOf, type Waiting } from '../requests/runner.js';
import { clientRef } from '../store/client-lookup.js';

/** As many senders as one message can name. */
const MAX_PEERS = 120;

function rowOf(ticket: Waiting) {
  const { request, digest, client, identity, askedAt } = ticket;
  const { review } = ticket.state;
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
    state: stageOf(ticket),
    askedAt,
  };
}

export type Row = ReturnType<typeof rowOf>;
export type Group = Entry<Row>;

function split(entry: Group): Group[] {
  const peers = [...groupBy(entry.rows, ({ peer }) => peer).values()];
  return Array.from({ length: Math.ceil(peers.length / MAX_PEERS) }, (_, at) => {
    const rows = peers.slice(at * MAX_PEERS, (at + 1) * MAX_PEERS).flat();
    return { id: entry.id, first: rows[0] ?? entry.first, rows };
  });
}

/** Grouped as in the TUI, but no group has more senders than its review can show. */
export const groupWaiting = (tickets: Waiting[]): Group[] => entriesOf(tickets.map(rowOf)).flatMap(split);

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
