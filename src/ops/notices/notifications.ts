import type { NotifyEvent } from '../../config/schema.js';
import type { RunningParts } from '../../daemon/bunker.js';
import type { Topic } from '../../daemon/core/changes.js';
import type { Ticket } from '../../daemon/path/ticket.js';
import { kindOf, methodOf } from '../../sorts/sorts.js';
import { clientLabel } from '../../text/visible.js';
import type { ConditionParts } from '../condition.js';
import { conditionOf, waitingText } from '../condition.js';
import { type Notice, type Notifier, send } from './senders.js';

/** How long a state must last to be worth telling: a burst gathers, and a relay reconnects. At most the interval. */
const SETTLE_MS: Record<NotifyEvent, number> = { pending: 1000, locked: 1000, relays_down: 15_000 };
const WATCHED: Partial<Record<Topic, NotifyEvent[]>> = {
  pending: ['pending'],
  lock: ['locked'],
  relays: ['relays_down'],
  config: ['pending', 'locked', 'relays_down'],
};
/** A device that takes longer than this is waiting for a button, a PIN or a scan. */
const DEVICE_PATIENCE_MS = 5000;
const MAX_DETAILS = 10;

/** Tells the owner when bunkerd needs them. Nothing on the request path waits for it, and its failures are only logged. */
export class Notifications {
  readonly #timers = new Map<NotifyEvent, NodeJS.Timeout>();
  readonly #sentAt = new Map<NotifyEvent, number>();
  /** The states that the owner has been told of, until they end. */
  readonly #told = new Set<NotifyEvent>();
  readonly #toldTickets = new WeakSet<Ticket>();
  /** One run at a time for each notifier and event, with only the newest notice kept behind it. */
  readonly #runs = new Map<string, { next?: Notice }>();
  readonly #stop = new AbortController();

  constructor(private readonly parts: ConditionParts & RunningParts<'config' | 'log' | 'now'>) {}

  react(topic: Topic): void {
    const { command, webhook, events, intervalMs } = this.parts.config.notify;
    if (topic === 'config') for (const event of this.#timers.keys()) this.#cancel(event);
    if (!command && !webhook) return;
    for (const event of WATCHED[topic] ?? []) {
      if (event !== 'pending' && !this.#holds(event)) {
        this.#told.delete(event);
        this.#cancel(event);
      } else if (events.includes(event) && !this.#told.has(event) && !this.#timers.has(event)) {
        const quiet = (this.#sentAt.get(event) ?? -Infinity) + intervalMs - performance.now();
        const wait = Math.max(Math.min(SETTLE_MS[event], intervalMs), quiet);
        this.#timers.set(
          event,
          setTimeout(() => this.#fire(event), wait),
        );
      }
    }
  }

  stop(): void {
    for (const event of this.#timers.keys()) this.#cancel(event);
    this.#stop.abort();
  }

  #holds(event: 'locked' | 'relays_down'): boolean {
    return conditionOf(this.parts)[event === 'locked' ? 'locked' : 'relaysDown'];
  }

  #cancel(event: NotifyEvent): void {
    clearTimeout(this.#timers.get(event));
    this.#timers.delete(event);
  }

  #fire(event: NotifyEvent): void {
    this.#timers.delete(event);
    const { approvals, config, now } = this.parts;
    const tickets = approvals.list();
    if (event === 'pending') {
      const untold = tickets.filter((ticket) => !this.#toldTickets.has(ticket));
      if (untold.every(({ state, createdAt }) => state === 'signing' && now() - createdAt < DEVICE_PATIENCE_MS)) {
        if (untold.length > 0) this.react('pending');
        return;
      }
      for (const ticket of tickets) this.#toldTickets.add(ticket);
    } else {
      this.#told.add(event);
    }
    this.#sentAt.set(event, performance.now());
    const notice = { event, ...wordsFor(event, tickets, config.notify.details), pending: tickets.length, at: now() };
    for (const notifier of ['command', 'webhook'] as const) void this.#deliver(notifier, notice);
  }

  async #deliver(notifier: Notifier, notice: Notice): Promise<void> {
    const key = `${notifier} ${notice.event}`;
    const running = this.#runs.get(key);
    const run = running ?? {};
    run.next = notice;
    if (running) return;
    this.#runs.set(key, run);
    const { signal } = this.#stop;
    for (let next: Notice | undefined = run.next; next && !signal.aborted; next = run.next) {
      run.next = undefined;
      const error = await send(notifier, this.parts.config, next, signal);
      if (error && !signal.aborted) this.parts.log.warn(`the notify ${notifier} failed: ${error}`);
    }
    this.#runs.delete(key);
  }
}

function wordsFor(
  event: NotifyEvent,
  tickets: Ticket[],
  details: boolean,
): Pick<Notice, 'title' | 'message' | 'requests'> {
  if (event === 'locked') {
    return { title: 'bunkerd is locked', message: 'Nothing is signed until you run `bunkerd unlock`.' };
  }
  if (event === 'relays_down') {
    return { title: 'bunkerd has no relay', message: 'All relays are down. `bunkerd doctor` says why.' };
  }
  const words = { title: 'bunkerd needs you', message: `${waitingText(tickets.length)}. Open \`bunkerd tui\`.` };
  if (!details) return words;
  const requests = tickets.slice(-MAX_DETAILS).map(({ request, client }) => ({
    id: request.id,
    client: clientLabel(client),
    method: methodOf(request),
    kind: kindOf(request),
  }));
  const lines = requests.map((it) => `${it.client}: ${it.method}${it.kind === null ? '' : `, kind ${it.kind}`}`);
  return { ...words, message: [words.message, ...new Set(lines)].join('\n'), requests };
}
