// An app may send one thing more than once. These tell that from its asking for two things.

import { sha256Hex } from '../../core/nostr/event.js';
import { eventOf } from '../../core/sorts/table.js';
import type { ReturnAddress } from '../relays/envelope.js';
import { Recent } from '../relays/recent.js';
import type { Client } from '../store/clients.js';
import { rulingOn, type Ticket } from './machine.js';

/** A script may give the same id to every request, so a date is not handed out again for long. */
const SAME_DATE_MS = 5 * 60_000;

/** The dates of templates that came with none. A message that is sent again gets the same one, and so the same event. */
export class GivenDates {
  readonly #given = new Recent<number>(2000);

  /** In seconds. */
  dateFor(client: Client, from: ReturnAddress, params: string[], now: number): number {
    const key = sha256Hex(JSON.stringify([client.id, from.client, from.messageId, params]));
    const earlier = this.#given.get(key);
    const at = earlier !== undefined && Math.abs(now - earlier) < SAME_DATE_MS ? earlier : now;
    this.#given.set(key, at);
    return Math.floor(at / 1000);
  }
}

const dateOf = ({ request }: Ticket): number => eventOf(request)?.created_at ?? 0;

/** Whether two requests of one substance ask for the very same. Dates that we gave them make no difference. */
export const isRepeat = (a: Ticket, b: Ticket): boolean => (a.undated && b.undated) || dateOf(a) === dateOf(b);

/** Clocks are read in whole seconds, so two things that happen at once can be dated one apart. */
const AT_ONCE_S = 1;
/** An app that was offline sends a request and its retry together, dated this far apart at most. */
const QUEUED_S = 180;

/** By the app's clock, in seconds. */
const sentAt = ({ addresses }: Ticket): number => Math.max(...addresses.map(({ createdAt }) => createdAt));

/**
 * Given a new request and the held ones of its substance: those that the app has since tried again, which include
 * the new one if a relay delivered it late. A retry is dated when it is made. So requests that were made at once are
 * all wanted, and so are those whose dates are further apart than their sending explains, as scheduled posts are.
 */
export function retried(arrival: Ticket, alike: Ticket[]): Ticket[] {
  const gaps = alike
    .filter((other) => !isRepeat(arrival, other))
    .map((other) => ({
      other,
      dated: Math.abs(dateOf(arrival) - dateOf(other)),
      sent: Math.abs(sentAt(arrival) - sentAt(other)),
    }));
  if (gaps.some(({ dated, sent }) => dated <= AT_ONCE_S && sent <= AT_ONCE_S)) return [];
  const tries = gaps.flatMap(({ other, dated, sent }) => (dated <= sent + QUEUED_S ? other : []));
  if (tries.some((other) => sentAt(other) > sentAt(arrival))) return [arrival];
  return tries.filter((other) => !rulingOn(other));
}
