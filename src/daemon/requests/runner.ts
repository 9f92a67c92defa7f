import { once } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Failure } from '../../core/failure.js';
import { dependsOnAccount, kindRow } from '../../core/kinds/table.js';
import type { Answer } from '../../core/nip46/message.js';
import type { Review } from '../../core/review/review.js';
import { type KeyRequest, kindOf, methodOf, sortOf } from '../../core/sorts/table.js';
import { findByRequestId } from '../../core/v0/request.js';
import type { Topic, Uses } from '../parts.js';
import { type ReturnAddress, rememberEvent } from '../relays/envelope.js';
import { deletePending, insertPending } from '../store/requests.js';
import { type ConcludeParts, conclude, conclusionOf, errorForClient, sendAuthUrl } from './conclude.js';
import { checkSameKey, expiry, type FactParts, factsOf, obstacleTo } from './facts.js';
import { Holds } from './holds.js';
import { slotOf, type Verdict } from './judge.js';
import { denial, isOver, next, type Ruling, rulingOn, type State, type Step, type Ticket } from './machine.js';
import { Rows, sealTicket, storedTickets } from './stored.js';

export type RequestParts = FactParts &
  ConcludeParts &
  Uses<'config' | 'record' | 'changes' | 'page' | 'running'> & {
    accounts: { catchUp(request: KeyRequest): Promise<void> | undefined };
  };

/** A request that the owner can see: it waits for them, for the vault or for its signer. */
export type Waiting = Ticket<Exclude<State, { name: 'new' | 'refused' }> & { review: Review }>;

/** Its answer, or `'reopened'` if it needs the owner again first. */
export type Stop = Answer | 'reopened';

/** A ticket, and what this process has in hand for it. None of that bears on what is decided. */
interface Entry {
  ticket: Ticket;
  /** It is stored, or about to be. It comes into sight once it is on disk and the account's relays have been asked. */
  held?: { inSight: boolean; written: Promise<unknown> };
  timers?: NodeJS.Timeout[];
  /** Its turn with the signer. */
  attempt?: { abort: AbortController; notes: Record<string, string> };
  /** The use of a rule that is set aside for it. */
  reserved?: { verdict: Verdict; release(): void };
  onStop?: ((stop: Stop) => void)[];
}

/** Timers can fire a little early by the clock. */
const LAPSE_MS = 100;
/** The longest that a timer can be set for. */
const MAX_TIMER_MS = 2 ** 31 - 1;

const RETRIED = denial('protocol', 'the app sent this again with another date, and that request took its place');

export const isWaiting = (ticket: Ticket): ticket is Waiting =>
  ticket.state.name !== 'new' && ticket.state.name !== 'refused' && ticket.state.review !== undefined;
/** What it waits for, as the owner is told. */
export const stageOf = ({ state: { name } }: Waiting) => (name === 'performed' ? 'signing' : name);

const isAllowed = (ticket: Ticket) => rulingOn(ticket)?.decision === 'allow';
const byRule = (ticket: Ticket) => isAllowed(ticket) && rulingOn(ticket)?.by !== 'owner';
const rowOf = (request: KeyRequest) => kindRow(kindOf(request) ?? undefined);
const restsOnAccount = ({ request }: Ticket) => dependsOnAccount(kindOf(request));

/** Every request that is under way. It gives each its steps, and does what its state then calls for. */
export class Requests {
  readonly holds: Holds;
  stopped = false;
  readonly #entries = new Map<string, Entry>();
  readonly #rows: Rows;
  /** For each profile or list that is being signed: the end of its last version's turn. */
  readonly #turns = new Map<string, Promise<unknown>>();
  #turnstile: Promise<unknown> = Promise.resolve();

  constructor(private readonly parts: RequestParts) {
    this.holds = new Holds(parts, (id) => this.get(id));
    this.#rows = new Rows(parts, (id) => this.get(id));
    parts.changes.listen((topic) => this.#react(topic));
  }

  get(id: string): Ticket | undefined {
    return this.#entries.get(id)?.ticket;
  }

  all(): Ticket[] {
    return [...this.#entries.values()].map(({ ticket }) => ticket);
  }

  /** Oldest first. With the daemon stopped, these are the stored ones as its next run would find them. */
  list(): Waiting[] {
    const { parts } = this;
    if (parts.running)
      return [...this.#entries.values()].flatMap((it) => (it.held?.inSight ? it.ticket : [])).filter(isWaiting);
    return storedTickets(parts)
      .tickets.map((ticket) => this.#judged(ticket, false).ticket)
      .filter((ticket): ticket is Waiting => isWaiting(ticket) && !obstacleTo(parts, ticket));
  }

  /** One of `list`, by its id or the start of that. */
  find(id: string): Waiting | undefined {
    const entry = this.#entries.get(id);
    if (entry?.held?.inSight && isWaiting(entry.ticket)) return entry.ticket;
    return findByRequestId(this.list(), id, ({ request }) => request.id);
  }

  /** Takes a new request to its answer. One that repeats a waiting one shares its prompt and its signature. */
  take(ticket: Ticket): void {
    const first = this.#entries.get(this.holds.repeatedBy(ticket)?.request.id ?? '');
    const [address] = ticket.addresses;
    if (first && address && !this.holds.hasRoomFor(first.ticket, address)) {
      this.#step(this.#track(ticket), {
        type: 'refused',
        ruling: denial('limit', 'this request is already waiting for the owner'),
      });
    } else if (first && address) {
      this.#step(first, { type: 'repeated', address, askedAt: ticket.askedAt }, address);
    } else {
      // What calmed a guard may be a stale copy of the account, so a retry is held as the first try was.
      this.#judge(this.#track(restsOnAccount(ticket) ? { ...ticket, heldBy: this.holds.guardsOn(ticket) } : ticket));
    }
  }

  /** The same for one that the owner asked for and has reviewed. `undefined`, with no record, if that review has changed. */
  takeApproved(ticket: Ticket, ruling: Ruling, signal: AbortSignal): Promise<Stop> | undefined {
    const fresh = this.#judged(ticket, true).ticket;
    if (fresh.digest !== ticket.digest) return undefined;
    const entry = this.#track(ticket);
    const giveUp = () => this.#step(entry, { type: 'refused', ruling: denial('owner', 'the command was interrupted') });
    signal.addEventListener('abort', giveUp);
    this.#setTimers(entry);
    const stop = this.#nextStop(ticket.request.id);
    this.#become(entry, next(fresh, { type: 'answered', ruling, digest: ticket.digest }));
    if (signal.aborted) giveUp();
    return stop.finally(() => signal.removeEventListener('abort', giveUp));
  }

  step(id: string, step: Step): void {
    const entry = this.#entries.get(id);
    if (entry) this.#step(entry, step);
  }

  /** The request as it stands at this very moment, for the owner to answer. */
  refresh(id: string): Ticket | undefined {
    const entry = this.#entries.get(id);
    if (entry?.ticket.state.name === 'asking') this.#judge(entry, true);
    else if (entry) this.#check(entry);
    return entry?.held?.inSight ? entry.ticket : undefined;
  }

  answer(id: string, ruling: Ruling, digest: string | undefined): Promise<Stop> {
    const stop = this.#nextStop(id);
    this.step(id, { type: 'answered', ruling, digest });
    return stop;
  }

  /** Resolves when every request for this identity that is now under way has its answer. */
  async answered(identity: string): Promise<void> {
    const own = this.all().filter((it) => it.identity.pubkey === identity);
    await Promise.all(own.map(({ request }) => this.#nextStop(request.id)));
  }

  /** Takes up what an earlier run left waiting. */
  load(): void {
    const { store, record, log, accounts } = this.parts;
    const { tickets, over, damaged } = storedTickets(this.parts);
    this.holds.open();
    for (const id of over) this.#rows.behind.add(id);
    for (const ticket of tickets) {
      const entry = this.#track(ticket);
      const held = { inSight: false, written: Promise.resolve(accounts.catchUp(ticket.request)) };
      entry.held = held;
      this.holds.add(ticket);
      void held.written.then(() => {
        if (this.stopped || !this.#entries.has(ticket.request.id)) return;
        this.#setTimers(entry);
        this.#judge(entry);
        this.#show(entry);
      });
    }
    for (const id of damaged) {
      log.error({ id }, 'a stored request is damaged, and its app gets no answer: see `bunkerd doctor`');
      store.commit(() => {
        deletePending(store, id);
        record('request.damaged', { detail: `request ${id} could not be read, and was dropped` });
      });
    }
  }

  /** Timers stand still while the machine sleeps, so expiry is also checked by the clock. Failed writes are tried again. */
  sweep(): void {
    for (const entry of this.#entries.values()) this.#check(entry);
    this.#rows.catchUp();
  }

  /** What is waiting stays stored and unanswered, for the next run. */
  stop(): void {
    this.stopped = true;
    this.#rows.catchUp();
    for (const { timers } of this.#entries.values()) timers?.forEach(clearTimeout);
  }

  #track(ticket: Ticket): Entry {
    const entry = { ticket, held: undefined, attempt: undefined, reserved: undefined };
    this.#entries.set(ticket.request.id, entry);
    return entry;
  }

  #nextStop(id: string): Promise<Stop> {
    const entry = this.#entries.get(id);
    return new Promise((resolve) => {
      if (entry) entry.onStop = [...(entry.onStop ?? []), resolve];
      else resolve({ error: 'it is no longer under way' });
    });
  }

  /** Makes a change of the clients, the rules, the account or the vault apply at once to what is under way. */
  #react(topic: Topic): void {
    if (topic === 'rules' || topic === 'keys' || topic === 'lock') this.#judgeAll(() => true);
    else if (topic === 'account') this.#judgeAll(restsOnAccount);
    else if (topic === 'clients' || topic === 'approvers')
      for (const entry of this.#entries.values()) this.#check(entry);
  }

  /** What rules have allowed goes first, in its order, so that it keeps its uses of those rules. */
  #judgeAll(which: (ticket: Ticket) => boolean): void {
    const entries = [...this.#entries.values()].filter(({ ticket }) => which(ticket));
    const [allowed, others] = [entries.filter((it) => byRule(it.ticket)), entries.filter((it) => !byRule(it.ticket))];
    for (const { reserved } of allowed) reserved?.release();
    for (const entry of [...allowed, ...others]) this.#judge(entry);
  }

  #judged(ticket: Ticket, answering: boolean): { ticket: Ticket; verdict?: Verdict } {
    try {
      const facts = factsOf(this.parts, ticket);
      facts.queued = this.#turns.has(slotOf(ticket.request) ?? '');
      return { ticket: next(ticket, { type: 'judged', facts, answering }), verdict: facts.verdict };
    } catch (error) {
      return { ticket: next(ticket, { type: 'refused', ruling: denial('limit', errorForClient(this.parts, error)) }) };
    }
  }

  #check(entry: Entry): void {
    const ruling = entry.ticket.state.name !== 'refused' && obstacleTo(this.parts, entry.ticket);
    if (ruling) this.#step(entry, { type: 'refused', ruling });
  }

  #judge(entry: Entry, answering = false): void {
    const isNew = entry.ticket.state.name === 'new' && !entry.held;
    if (!isNew) this.#check(entry);
    if (entry.ticket.state.name === 'refused') return;
    entry.reserved?.release();
    let { ticket, verdict } = this.#judged(entry.ticket, answering);
    if (!entry.held && !ticket.restores && (isWaiting(ticket) || (isNew && isAllowed(ticket)))) {
      const ruling = this.#admit(ticket);
      if (ruling) ticket = next(ticket, { type: 'refused', ruling });
    }
    if (verdict && byRule(ticket)) entry.reserved = { verdict, release: this.parts.judge.reserve(verdict) };
    this.#become(entry, ticket);
  }

  /** Ends its earlier tries, which must not be signed as well. Returns why it may not wait, if it would and may not. */
  #admit(ticket: Ticket): Ruling | undefined {
    const tries = this.holds.triesBefore(ticket);
    for (const { request } of tries)
      if (request.id !== ticket.request.id) this.step(request.id, { type: 'refused', ruling: RETRIED });
    if (!isWaiting(ticket)) return undefined;
    if (tries.includes(ticket)) return RETRIED;
    const full = tries.length === 0 && this.holds.whyFull(ticket.client);
    return full ? denial('limit', full) : obstacleTo(this.parts, ticket);
  }

  /** `heard` is an event to remember in the same commit. */
  #step(entry: Entry, step: Step, heard?: ReturnAddress): void {
    this.#become(entry, next(entry.ticket, step), heard);
  }

  /** The only place where a ticket is replaced. */
  #become(entry: Entry, ticket: Ticket, heard?: ReturnAddress): void {
    const before = entry.ticket;
    if (this.stopped || ticket === before) return;
    entry.ticket = ticket;
    const { name } = ticket.state;
    if (!isAllowed(ticket)) {
      entry.reserved?.release();
      entry.attempt?.abort.abort(new Failure(rulingOn(ticket)?.reason ?? 'it must be reviewed again'));
    }
    if (name === 'asking' && before.state.name !== 'asking')
      for (const tell of entry.onStop?.splice(0) ?? []) tell('reopened');
    if (isOver(ticket)) {
      if (!isOver(before)) void this.#conclude(entry);
    } else if (entry.held) this.#rows.update(before, ticket, heard);
    else if (isWaiting(ticket) && !ticket.restores) this.#hold(entry);
    if (name === 'signing' && before.state.name !== 'signing') void this.#perform(entry);
    if (entry.held?.inSight) this.#show(entry);
  }

  #show(entry: Entry): void {
    if (entry.held) entry.held.inSight = true;
    this.parts.changes.emit('pending');
    if (sendAuthUrl(this.parts, entry.ticket)) this.#step(entry, { type: 'linked' });
  }

  #setTimers(entry: Entry): void {
    const { request, expiresAt } = entry.ticket;
    const at = (time: number, act: () => void) =>
      setTimeout(act, Math.min(Math.max(0, time - this.parts.now()), MAX_TIMER_MS));
    entry.timers = [at(expiresAt, () => this.#step(entry, { type: 'refused', ruling: expiry(entry.ticket) }))];
    // Its review changes then.
    const lapsesAt = sortOf(request).lapsesAt?.(request);
    if (lapsesAt !== undefined) entry.timers.push(at(lapsesAt + LAPSE_MS, () => this.refresh(request.id)));
  }

  /** Counts it and stores it. If it cannot be stored it is refused, since a restart would lose it. */
  #hold(entry: Entry): void {
    const { store, log } = this.parts;
    const { request, client, addresses } = entry.ticket;
    const level = this.holds.has(client) ? 'debug' : 'info';
    this.holds.add(entry.ticket);
    this.#setTimers(entry);
    const written = store
      .group(() => {
        if (isOver(entry.ticket)) return;
        insertPending(store, request.id, sealTicket(this.parts, entry.ticket));
        for (const address of addresses) rememberEvent(this.parts, address, true);
      })
      .then(
        () => {
          log[level]({ id: request.id, client: client.pubkey, method: methodOf(request) }, 'a request is pending');
          if (!this.stopped) this.#show(entry);
        },
        (error) => this.#step(entry, { type: 'refused', ruling: denial('limit', errorForClient(this.parts, error)) }),
      );
    entry.held = { inSight: false, written };
  }

  /**
   * The versions of one profile or list go to the signer one at a time, so that each can be judged against the one that
   * it really replaces. Returns what this one must wait for, if anything.
   */
  #takeTurn(request: KeyRequest, signal: AbortSignal): Promise<unknown> | undefined {
    const slot = slotOf(request);
    if (!slot) return undefined;
    const rival = this.#turns.get(slot);
    const own = Promise.race([this.#nextStop(request.id), once(signal, 'abort')]);
    const turn: Promise<unknown> = Promise.all([rival, own]).then(
      () => this.#turns.get(slot) === turn && this.#turns.delete(slot),
    );
    this.#turns.set(slot, turn);
    return rival;
  }

  /** The signer gets only the request that has the ticket's digest, and what it returns is checked. */
  async #perform(entry: Entry): Promise<void> {
    const { signers, vault, judge } = this.parts;
    const { request, identity, client } = entry.ticket;
    const [abort, notes] = [new AbortController(), {} as Record<string, string>];
    const { signal } = abort;
    entry.attempt = { abort, notes };
    const rival = this.#takeTurn(request, signal);
    try {
      await entry.held?.written;
      if (rival) await rival.then(() => signal.aborted || this.stopped || this.#judge(entry));
      if (entry.held) {
        // One approval can free thousands of requests. They go one to a turn, so that other clients are still served.
        this.#turnstile = this.#turnstile.then(() => nextTurn());
        await this.#turnstile;
        checkSameKey(this.parts, request);
      }
      if (signal.aborted || this.stopped) return;
      const note = (name: string, value: string) => void Object.assign(notes, { [name]: value });
      const work = await signers.perform(identity, request, { signal, note });
      if (signal.aborted) return;
      const revealed = sortOf(request).inspect?.(request, work.result, (text) => vault.containsSecret(text));
      const objections = revealed && judge.objections(revealed, client);
      if (!revealed || !objections?.heeded)
        return this.#step(entry, { type: 'performed', work, guards: objections?.guards });
      this.#step(entry, { type: 'revealed', request: revealed });
      this.#judge(entry);
    } catch (error) {
      if (!signal.aborted) this.#step(entry, { type: 'performed', work: { error: errorForClient(this.parts, error) } });
    }
  }

  /** Its last check is inside the record's commit, so a revocation or a lock up to that very moment withholds the result. */
  async #conclude(entry: Entry): Promise<void> {
    const { store, judge, changes } = this.parts;
    const { request, client, restores } = entry.ticket;
    const asker = {
      client: restores ? undefined : client,
      method: methodOf(request),
      addresses: () => entry.ticket.addresses,
    };
    const answer = await conclude(this.parts, asker, () => {
      this.#check(entry);
      const { ticket, held, reserved, attempt } = entry;
      const { work } = ticket.state.name === 'performed' ? ticket.state : {};
      if (held) deletePending(store, request.id);
      if (work && 'result' in work && reserved && byRule(ticket)) judge.charge(reserved.verdict);
      if (work && 'event' in work && work.event) judge.signed(work.event);
      return conclusionOf(ticket, attempt?.notes);
    });
    this.#entries.delete(request.id);
    entry.reserved?.release();
    entry.timers?.forEach(clearTimeout);
    if (entry.held) {
      this.holds.remove(entry.ticket);
      if (store.fault) this.#rows.behind.add(request.id);
      changes.emit('pending');
    }
    if ('result' in answer && rowOf(request).part) {
      const slot = slotOf(request);
      this.#judgeAll((it) => !byRule(it) && (rowOf(it.request).deletes || (!!slot && slotOf(it.request) === slot)));
    }
    for (const tell of entry.onStop ?? []) tell(answer);
  }
}
