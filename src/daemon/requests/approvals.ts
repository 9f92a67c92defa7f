import { Failure, messageOf } from '../../core/failure.js';
import { dependsOnAccount } from '../../core/kinds/table.js';
import { sha256Hex } from '../../core/nostr/event.js';
import { notGiven } from '../../core/policy/rule.js';
import { type KeyRequest, kindOf, methodOf, sortOf } from '../../core/sorts/table.js';
import { formatDuration } from '../../core/text/duration.js';
import { OPENING } from '../../core/text/openings.js';
import { givenAgentKey } from '../apps/agent-keys.js';
import { isOutsider, whyNotServed } from '../apps/clients.js';
import { isEnrolled } from '../authority/caller.js';
import type { Topic, Uses } from '../parts.js';
import { type ReturnAddress, rememberEvent } from '../relays/envelope.js';
import { type Client, getClient } from '../store/clients.js';
import { deletePending, insertPending, updatePending } from '../store/requests.js';
import { GivenDates, isRepeat, retried } from './repeats.js';
import { denial, type Judging, judgeTicket, rulingOf, sealTicket, storedTickets, type Ticket } from './ticket.js';

const MIB = 1024 * 1024;
const MAX_BYTES_PER_CLIENT = 16 * MIB;
const MAX_BYTES = 64 * MIB;
const MAX_REPEATS = 32;
/** Timers can fire a little early by the clock. */
const LAPSE_MS = 100;
/** The longest that a timer can be set for. */
const MAX_TIMER_MS = 2 ** 31 - 1;

const DISCONNECTED = denial('owner', 'the token was rotated, or the key that asked has logged out');
const RETRIED = denial('protocol', 'the app sent this again with another date, and that request took its place');

/** What a request asks for, apart from its id and its date, and for whom. Two keys of a token are two askers. */
function substance({ request, client, asker, addresses }: Ticket): { key: string; bytes: number } {
  const sort = sortOf(request);
  const json = JSON.stringify([sort.substance(request), sort.singleUse && addresses[0]?.messageId]);
  return { key: `${client.id}:${asker}:${sha256Hex(json)}`, bytes: json.length };
}

/** Every request that is under way, and the holding of those that must wait for the owner, the vault or a device. */
export class Approvals {
  stopped = false;
  readonly dates = new GivenDates();
  readonly #tickets = new Map<string, Ticket>();
  /** Those that are held, by their substance. */
  readonly #holds = new Map<string, Ticket[]>();
  readonly #timers = new Map<Ticket, NodeJS.Timeout[]>();
  readonly #load = new Map<number, { count: number; bytes: number }>();
  #total = 0;
  #servingSince = 0;
  #bytes = 0;
  /** Stored requests that are over, but whose rows a failed write has left behind. */
  readonly #leftovers = new Set<string>();

  constructor(private readonly parts: Uses<'config' | 'store' | 'vault' | 'changes' | 'log' | 'now'> & Judging) {}

  /**
   * When the app began to wait for a request that is opened now. One that was sent before we were serving has lain at a
   * relay or behind the lock, so its own date counts. Any other date may only show that the app's clock is slow.
   */
  askedAt({ createdAt }: ReturnAddress, client: Client): number {
    const sentBy = (createdAt + 1) * 1000;
    return sentBy < this.#servingSince && sentBy > client.pairedAt ? sentBy : this.parts.now();
  }

  /** What is waiting, oldest first. */
  list(): Ticket[] {
    return [...this.#tickets.values()].filter((it) => it.held && it.state !== 'deciding' && !it.refused);
  }

  /** Resolves when every request for this identity that is now under way has its answer. */
  async answered(identity: string): Promise<void> {
    await Promise.all([...this.#tickets.values()].flatMap((it) => (it.identity.pubkey === identity ? it.done : [])));
  }

  /** The keys that have a request under way as this client. */
  askers({ id }: Client): string[] {
    return [...this.#tickets.values()].flatMap(({ client, asker }) => (client.id === id ? asker : []));
  }

  /** A job pings while it waits, so the owner is not told that it has given up. */
  stillAwaited({ id }: Client, asker: string): void {
    const waiting = this.list().filter((it) => it.client.id === id && it.asker === asker);
    for (const ticket of waiting) ticket.askedAt = this.parts.now();
    if (waiting.length > 0) this.parts.changes.emit('pending');
  }

  get(id: string): Ticket | undefined {
    return this.#tickets.get(id);
  }

  track(ticket: Ticket): void {
    this.#tickets.set(ticket.request.id, ticket);
  }

  /** If the same client is already waiting for the same thing, one prompt and one signature will answer both. */
  joinRepeat(repeat: Ticket): Promise<Ticket> | undefined {
    const first = this.#alike(repeat).find((it) => isRepeat(it, repeat));
    if (!first) return undefined;
    const [address] = repeat.addresses as [ReturnAddress];
    if (!first.addresses.some(({ messageId }) => messageId === address.messageId)) {
      if (first.addresses.length > MAX_REPEATS) throw new Failure('this request is already waiting for the owner');
      first.addresses.push(address);
    }
    first.askedAt = Math.max(first.askedAt, repeat.askedAt);
    const { store, changes } = this.parts;
    changes.emit('pending');
    return store.group(() => {
      updatePending(store, first.request.id, sealTicket(this.parts, first));
      rememberEvent(this.parts, address, true);
      return first;
    });
  }

  /** For a request that a rule allows at once: earlier tries of it must not be signed as well. */
  replaceEarlier(ticket: Ticket): void {
    for (const earlier of retried(ticket, this.#alike(ticket))) if (earlier !== ticket) earlier.refuse(RETRIED);
  }

  /** Counts it as pending and stores it, in place of earlier tries. Rejects with a `Failure` when there is no room. */
  async hold(ticket: Ticket): Promise<void> {
    const { store, log } = this.parts;
    const replaced = retried(ticket, this.#alike(ticket));
    if (replaced.length === 0) this.#checkRoom(ticket.client);
    for (const earlier of replaced) earlier.refuse(RETRIED);
    if (ticket.refused) return;
    const level = this.#load.has(ticket.client.id) ? 'debug' : 'info';
    this.#count(ticket);
    const { id } = ticket.request;
    await store.group(() => {
      insertPending(store, id, sealTicket(this.parts, ticket));
      for (const address of ticket.addresses) rememberEvent(this.parts, address, true);
    });
    log[level]({ id, client: ticket.client.pubkey, method: methodOf(ticket.request) }, 'a request is pending');
  }

  /** Sends an allowed request back to be decided, as it now stands. Never rejects. */
  async reopen(ticket: Ticket, request: KeyRequest): Promise<void> {
    ticket.reopen(request);
    if (!ticket.held) return;
    const { store, log } = this.parts;
    // Unwritten, it would only be looked into again after a restart.
    await store
      .group(() => updatePending(store, request.id, sealTicket(this.parts, ticket)))
      .catch((error) => log.debug(`could not update a pending request: ${messageOf(error)}`));
  }

  /** Call it inside the commit that records the answer. */
  unstore(id: string): void {
    deletePending(this.parts.store, id);
  }

  release(ticket: Ticket): void {
    const { request, client } = ticket;
    this.#tickets.delete(request.id);
    ticket.unreserve?.();
    if (!ticket.held) return;
    const { key, bytes } = substance(ticket);
    const others = this.#holds.get(key)?.filter((it) => it !== ticket) ?? [];
    if (others.length > 0) this.#holds.set(key, others);
    else this.#holds.delete(key);
    this.#timers.get(ticket)?.forEach(clearTimeout);
    this.#timers.delete(ticket);
    this.#addLoad(client.id, -1, -bytes);
    if (this.parts.store.fault) this.#leftovers.add(request.id);
    this.parts.changes.emit('pending');
  }

  /** The requests that an earlier run left waiting, for the caller to take down the path again. */
  restore(): Ticket[] {
    this.#servingSince = this.parts.now();
    return storedTickets(this.parts).flatMap(({ id, ticket }) => {
      if (ticket) this.#count(ticket);
      else this.#leftovers.add(id);
      return ticket ?? [];
    });
  }

  /** Makes a change of the clients, the rules or the vault apply at once to what is under way. */
  react(topic: Topic): void {
    if (topic === 'account') this.#heedAccount();
    if (topic !== 'clients' && topic !== 'rules' && topic !== 'keys' && topic !== 'lock' && topic !== 'approvers')
      return;
    for (const ticket of this.#tickets.values()) {
      this.recheck(ticket);
      if ((topic === 'rules' || topic === 'keys') && ticket.allowed && !ticket.refused) this.#reconsider(ticket);
      if (topic !== 'clients') ticket.wake();
    }
  }

  /** Refuses a request that has expired, lost its client or its agent key, or been locked out while it was with the signer. */
  recheck(ticket: Ticket): void {
    const { store, vault, now } = this.parts;
    const client = getClient(store, ticket.client.id);
    const stopped = whyNotServed(client, now());
    const agentKey = sortOf(ticket.request).agentKey?.(ticket.request)?.name;
    if (stopped) ticket.refuse(denial('owner', stopped));
    else if (ticket.allowed?.approver && !isEnrolled(this.parts, ticket.allowed.approver))
      ticket.refuse(denial('owner', 'whoever approved this was removed before it was signed: send it again'));
    else if (client && isOutsider(store, client, ticket.asker)) ticket.refuse(DISCONNECTED);
    else if (agentKey && !givenAgentKey(this.parts, ticket.client, agentKey)) {
      ticket.refuse(denial('rule', notGiven(agentKey)));
    } else if (ticket.held && now() >= ticket.expiresAt) this.#expire(ticket);
    else if (ticket.state === 'signing' && vault.state !== 'open') {
      ticket.refuse(denial('owner', 'the bunker was locked before the signer answered'));
    }
  }

  /** Has the waiting requests that depend on the account judged and reviewed again: call it when that has changed. */
  rebase(): void {
    for (const ticket of this.list()) {
      if (ticket.state === 'signing' || !dependsOnAccount(kindOf(ticket.request))) continue;
      ticket.review = undefined;
      ticket.wake();
    }
  }

  /** Timers stand still while the machine sleeps, so expiry is also checked by the clock. */
  sweep(): void {
    for (const ticket of this.list()) this.recheck(ticket);
    if (this.#leftovers.size === 0) return;
    try {
      this.parts.store.commit(() => {
        for (const id of this.#leftovers) this.unstore(id);
      });
      this.#leftovers.clear();
    } catch (error) {
      this.parts.log.debug(`could not tidy pending requests: ${messageOf(error)}`);
    }
  }

  /** What is waiting stays stored and unanswered, for the next run. */
  stop(): void {
    this.stopped = true;
    this.sweep();
    for (const timers of this.#timers.values()) timers.forEach(clearTimeout);
  }

  /** The first relay to answer may be out of date, so news of the account never releases what a guard has stopped. */
  #heedAccount(): void {
    for (const ticket of this.list()) {
      if (ticket.state !== 'asking' || !dependsOnAccount(kindOf(ticket.request))) continue;
      if (judgeTicket(this.parts, ticket).effect === 'allow') ticket.keepsAsking = true;
    }
    this.rebase();
  }

  #checkRoom(client: Client): void {
    const { maxPerClient, maxTotal } = this.parts.config.approvals;
    const { count, bytes } = this.#load.get(client.id) ?? { count: 0, bytes: 0 };
    if (count >= maxPerClient || bytes >= MAX_BYTES_PER_CLIENT) {
      throw new Failure(`too many pending requests: this app already has ${count} waiting`);
    }
    // An app with nothing waiting always gets a place, so that the others cannot starve it between them.
    if (count > 0 && (this.#total >= maxTotal || this.#bytes >= MAX_BYTES)) {
      throw new Failure(`too many pending requests: the bunker already has ${this.#total} waiting`);
    }
  }

  /** The held requests of its pairing that differ from it in nothing but, perhaps, their date. */
  #alike(ticket: Ticket): Ticket[] {
    const held = this.#load.has(ticket.client.id) ? this.#holds.get(substance(ticket).key) : undefined;
    return held?.filter((it) => it !== ticket && !it.refused) ?? [];
  }

  #count(ticket: Ticket): void {
    const { key, bytes } = substance(ticket);
    const at = (time: number, act: () => void) =>
      setTimeout(act, Math.min(Math.max(0, time - this.parts.now()), MAX_TIMER_MS));
    const timers = [at(ticket.expiresAt, () => this.#expire(ticket))];
    // Its review changes then.
    const lapsesAt = sortOf(ticket.request).lapsesAt?.(ticket.request);
    if (lapsesAt !== undefined) timers.push(at(lapsesAt + LAPSE_MS, () => this.parts.changes.emit('pending')));
    ticket.held = true;
    this.#holds.set(key, [...(this.#holds.get(key) ?? []), ticket]);
    this.#timers.set(ticket, timers);
    this.#addLoad(ticket.client.id, 1, bytes);
  }

  #addLoad(clientId: number, count: number, bytes: number): void {
    const load = this.#load.get(clientId) ?? { count: 0, bytes: 0 };
    this.#total += count;
    this.#bytes += bytes;
    if (load.count + count === 0) this.#load.delete(clientId);
    else this.#load.set(clientId, { count: load.count + count, bytes: load.bytes + bytes });
  }

  #expire(ticket: Ticket): void {
    const who = {
      deciding: 'no decision',
      asking: 'no approval',
      locked: 'the bunker stayed locked',
      signing: 'no answer from the signer',
    };
    const within = formatDuration(ticket.expiresAt - ticket.createdAt);
    ticket.refuse(denial('timeout', `${OPENING.expired}: ${who[ticket.state]} for ${within}`));
  }

  /** For a request that is on its way to the signer: it keeps its place only if it would still be allowed. */
  #reconsider(ticket: Ticket): void {
    // Or the use that is set aside for it would count against it.
    ticket.unreserve?.();
    const verdict = judgeTicket(this.parts, ticket);
    if (verdict.effect === 'deny') ticket.refuse(rulingOf(verdict));
    else if (ticket.allowed?.by === 'owner') return;
    else if (verdict.effect === 'allow') ticket.allow(rulingOf(verdict), this.parts.judge.reserve(verdict));
    else ticket.refuse(denial('rule', 'the rules changed before this was signed: send it again'));
  }
}
