// Which requests may wait: an app has only so much room, and one thing that it sends more than once waits once.

import { sha256Hex } from '../../core/nostr/event.js';
import type { GuardName } from '../../core/policy/guards.js';
import { sortOf } from '../../core/sorts/table.js';
import type { Uses } from '../parts.js';
import type { ReturnAddress } from '../relays/envelope.js';
import type { Client } from '../store/clients.js';
import { askerOf, type Ticket } from './machine.js';
import { GivenDates, isRepeat, retried } from './repeats.js';

const MIB = 1024 * 1024;
const MAX_BYTES_PER_CLIENT = 16 * MIB;
const MAX_BYTES = 64 * MIB;
const MAX_REPEATS = 32;

/** What a request asks for, apart from its id and its date, and for whom. Two keys of a token are two askers. */
function substance(ticket: Ticket): { key: string; bytes: number } {
  const { request, client, addresses } = ticket;
  const sort = sortOf(request);
  const json = JSON.stringify([sort.substance(request), sort.singleUse && addresses[0]?.messageId]);
  return { key: `${client.id}:${askerOf(ticket)}:${sha256Hex(json)}`, bytes: json.length };
}

export class Holds {
  readonly dates = new GivenDates();
  /** The ids of the requests that are held, by their substance. */
  readonly #held = new Map<string, string[]>();
  /** By client id. */
  readonly #load = new Map<number, { count: number; bytes: number }>();
  readonly #total = { count: 0, bytes: 0 };
  #servingSince = 0;

  constructor(
    private readonly parts: Uses<'config' | 'now'>,
    private readonly find: (id: string) => Ticket | undefined,
  ) {}

  /** Call it when requests begin to be served. */
  open(): void {
    this.#servingSince = this.parts.now();
  }

  /**
   * When the app began to wait for a request that is opened now. One that was sent before we were serving has lain at a
   * relay or behind the lock, so its own date counts. Any other date may only show that the app's clock is slow.
   */
  askedAt({ createdAt }: ReturnAddress, client: Client): number {
    const sentBy = (createdAt + 1) * 1000;
    return sentBy < this.#servingSince && sentBy > client.pairedAt ? sentBy : this.parts.now();
  }

  has({ id }: Client): boolean {
    return this.#load.has(id);
  }

  add(ticket: Ticket): void {
    this.#count(ticket, 1);
  }

  remove(ticket: Ticket): void {
    this.#count(ticket, -1);
  }

  whyFull({ id }: Client): string | undefined {
    const { maxPerClient, maxTotal } = this.parts.config.approvals;
    const { count, bytes } = this.#load.get(id) ?? { count: 0, bytes: 0 };
    if (count >= maxPerClient || bytes >= MAX_BYTES_PER_CLIENT) {
      return `too many pending requests: this app already has ${count} waiting`;
    }
    // An app with nothing waiting always gets a place, so that the others cannot starve it between them.
    const isFull = count > 0 && (this.#total.count >= maxTotal || this.#total.bytes >= MAX_BYTES);
    return isFull ? `too many pending requests: the bunker already has ${this.#total.count} waiting` : undefined;
  }

  /** The held request that asks for the very same. */
  repeatedBy(arrival: Ticket): Ticket | undefined {
    return this.#alike(arrival).find((it) => isRepeat(it, arrival));
  }

  hasRoomFor({ addresses }: Ticket, repeat: ReturnAddress): boolean {
    return addresses.length <= MAX_REPEATS || addresses.some(({ messageId }) => messageId === repeat.messageId);
  }

  /** The held requests that the app has since tried again, or the new one itself if a relay delivered it late. */
  triesBefore(arrival: Ticket): Ticket[] {
    return retried(arrival, this.#alike(arrival));
  }

  /** The guards that hold any earlier try of it. */
  guardsOn(arrival: Ticket): GuardName[] {
    return this.#alike(arrival).flatMap(({ heldBy }) => heldBy);
  }

  /** The held requests of its pairing that differ from it in nothing but, perhaps, their date. */
  #alike(ticket: Ticket): Ticket[] {
    const ids = this.has(ticket.client) ? this.#held.get(substance(ticket).key) : undefined;
    return (ids ?? []).flatMap((id) => this.find(id) ?? []).filter(({ state }) => state.name !== 'refused');
  }

  #count(ticket: Ticket, sign: 1 | -1): void {
    const { request, client } = ticket;
    const { key, bytes } = substance(ticket);
    const others = this.#held.get(key)?.filter((id) => id !== request.id) ?? [];
    this.#held.set(key, sign > 0 ? [...others, request.id] : others);
    const own = this.#load.getOrInsert(client.id, { count: 0, bytes: 0 });
    for (const load of [own, this.#total]) {
      load.count += sign;
      load.bytes += sign * bytes;
    }
    if (own.count === 0) this.#load.delete(client.id);
    if (sign < 0 && others.length === 0) this.#held.delete(key);
  }
}
