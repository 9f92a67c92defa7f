import { Backlog } from '../backlog.js';
import type { Delivery } from '../delivery.js';
import { meaningOf } from '../frames.js';
import type { Wire } from '../link.js';
import type { Ending } from '../socket.js';
import { backoff, elapsed } from '../timings.js';
import { Absences, Pace, Turns } from './pacing.js';

/** Events sent and not yet answered. What waits here instead of in the socket can still be overtaken by a signature. */
const WINDOW = 64;
/** In silence: of a large reply, and of any reply on a relay that never confirms one. */
const MAX_TRIES = 3;

interface Options extends Wire {
  /** When the relay last showed life. */
  heardAt(): number;
  hasAuthenticated(key: string): boolean;
  /** Returns whether authenticating may help. `authenticated` is how things stood when the event was sent. */
  onRefusal(words: string, key: string, authenticated: boolean): boolean;
}

type WakeAt = number | 'when-relay-confirms' | 'when-client-may-be-back';

interface Job {
  delivery: Delivery;
  failures: number;
  /** Times that the relay said nothing on this connection, and times that it hung up instead of answering. */
  silences: number;
  hangUps: number;
  dateRefusals: number;
  /** When it was first refused for no reason that we know. */
  rebuffedAt?: number;
  flight?: { id: string; sentAt: number; authenticated: boolean };
}

const isLarge = ({ delivery }: Job): boolean => delivery.isLarge;

const turnOf = ({ delivery: { reply } }: Job): string => reply.turn ?? reply.client;

/** Sends replies over one connection until the relay takes them: signatures first, clients in turn, at its pace. */
export class Publisher {
  readonly backlog: Backlog;
  readonly #pace: Pace;
  readonly #absences: Absences;
  // Every job is in exactly one of the two queues, in flight (by event id) or resting (with the time to wake).
  readonly #jobs = new Map<Delivery, Job>();
  readonly #urgent = new Turns<Job>();
  readonly #bulk = new Turns<Job>();
  readonly #inFlight = new Map<string, Job>();
  readonly #resting = new Map<Job, WakeAt>();
  #connected = false;
  /** Some relays never send OK for an ephemeral event. Waiting for one would stop everything. */
  #answers: 'unknown' | 'yes' | 'no' = 'unknown';
  /** It has said that it took an event. Some relays speak up only to refuse one. */
  #confirms = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly options: Options) {
    this.backlog = new Backlog(options.url, (delivery) => this.#forget(delivery));
    this.#pace = new Pace(options.timings);
    this.#absences = new Absences(options.timings);
  }

  add(delivery: Delivery): void {
    const job = { delivery, failures: 0, silences: 0, hangUps: 0, dateRefusals: 0 };
    this.backlog.add(delivery);
    this.#jobs.set(delivery, job);
    this.#enqueue(job);
    this.#pump();
  }

  onOpen(): void {
    this.#connected = true;
    for (const job of this.#jobs.values()) job.silences = 0;
    this.#rouse(() => true);
  }

  onClose(ending: Ending): void {
    this.#connected = false;
    clearTimeout(this.#timer);
    this.#timer = undefined;
    // Not every relay says why it hangs up on a large frame. Twice is no accident.
    const suspect = this.#largestInFlight();
    if (suspect && (ending === 'too-big' || (ending === 'lost' && ++suspect.hangUps === 2))) {
      this.backlog.finish(suspect.delivery, 'too-large');
    }
    for (const job of this.#inFlight.values()) this.#enqueue(job);
  }

  onOk(id: string, accepted: boolean, words: string): void {
    const job = this.#inFlight.get(id);
    if (!job?.flight) return;
    const { delivery, flight } = job;
    const meaning = accepted ? undefined : meaningOf(words);
    this.#answers = 'yes';
    if (accepted) this.#onConfirmed();
    if (meaning === undefined || meaning === 'duplicate') {
      this.#pace.onTaken();
      this.backlog.finish(delivery, 'sent');
      const { client } = delivery.reply;
      if (this.#absences.onReturn(client)) this.#rouse((other) => other.delivery.reply.client === client);
    } else if (meaning === 'away') {
      if (delivery.taken) this.backlog.finish(delivery, 'refused');
      else this.#rest(job, 'when-client-may-be-back');
    } else {
      if (meaning === 'rate') {
        this.#pace.onLimited(flight.sentAt);
        this.#enqueue(job);
      } else this.#rest(job);
      if (meaning === 'clock') job.dateRefusals++;
      delivery.reply.onRefusal?.(words);
      const mayHelp = this.options.onRefusal(words, delivery.reply.transport, flight.authenticated);
      if (meaning === 'size' || (meaning === 'passing' && this.#seemsTooLarge(job)))
        this.backlog.finish(delivery, 'too-large');
      else if (meaning === 'final' || (meaning === 'restricted' && !mayHelp)) this.backlog.finish(delivery, 'refused');
    }
    this.#pump();
  }

  /** Some relays refuse an event with a NOTICE, which does not say which. Returns whether this looks like that. */
  onNotice(words: string): boolean {
    const meaning = meaningOf(words);
    const suspect = meaning === 'size' ? this.#largestInFlight() : undefined;
    if (suspect) this.backlog.finish(suspect.delivery, 'too-large');
    if (meaning === 'rate') {
      this.#pace.onLimited();
      // It may have been about any of them, so the silence that follows counts against none.
      for (const job of this.#inFlight.values()) job.silences = 0;
    }
    this.#pump();
    return suspect !== undefined || meaning === 'rate';
  }

  /** A key has authenticated. Only a first refusal is retried at once, or a relay that always refuses would spin us. */
  retryRefused(): void {
    this.#rouse((job) => job.failures === 1);
  }

  tick(): void {
    const time = elapsed();
    this.backlog.expire();
    for (const job of this.#inFlight.values()) {
      if (time - (job.flight?.sentAt ?? 0) < this.options.timings.ackMs) break;
      if (this.#answers === 'unknown') this.#answers = 'no';
      const isLast = ++job.silences >= MAX_TRIES;
      // A dead socket is silent too. Only a relay that has shown life since is dropping this very event.
      const isDropped = isLast && this.#confirms && this.options.heardAt() > (job.flight?.sentAt ?? time);
      if (isDropped && isLarge(job)) this.backlog.finish(job.delivery, 'too-large');
      else this.#rest(job, isLast && !this.#confirms ? 'when-relay-confirms' : undefined);
    }
    this.#rouse(({ delivery }, wakeAt) =>
      wakeAt === 'when-client-may-be-back'
        ? this.#absences.mayTry(delivery.reply.client)
        : wakeAt !== 'when-relay-confirms' && wakeAt <= time,
    );
    this.#absences.tidy();
  }

  /** Relays have many words for it, so a large reply that one keeps refusing is taken to be too large. */
  #seemsTooLarge(job: Job): boolean {
    job.rebuffedAt ??= elapsed();
    return isLarge(job) && elapsed() - job.rebuffedAt >= this.options.timings.rebuffMs;
  }

  /** From now on this relay's silence means that it did not take the reply. */
  #onConfirmed(): void {
    if (this.#confirms) return;
    this.#confirms = true;
    for (const [job, wakeAt] of this.#resting) if (wakeAt === 'when-relay-confirms') this.#enqueue(job);
  }

  #pump(): void {
    while (this.#connected && !this.#timer && (this.#inFlight.size < WINDOW || this.#answers === 'no')) {
      if (this.#urgent.isEmpty && this.#bulk.isEmpty) return;
      const { waitMs } = this.#pace;
      if (waitMs > 0) {
        this.#timer = setTimeout(() => {
          this.#timer = undefined;
          this.#pump();
        }, waitMs);
        return;
      }
      const job = this.#urgent.shift() ?? this.#bulk.shift();
      if (job?.delivery.expired) this.backlog.finish(job.delivery, 'expired');
      else if (job) this.#send(job);
    }
  }

  #send(job: Job): void {
    const { delivery } = job;
    const event = delivery.event(job.dateRefusals);
    if (this.#inFlight.has(event.id)) {
      // The same reply twice in one second is the same event, and one OK could not answer both.
      this.#rest(job);
      return;
    }
    this.#pace.onSent();
    job.flight = {
      id: event.id,
      sentAt: elapsed(),
      authenticated: this.options.hasAuthenticated(delivery.reply.transport),
    };
    delivery.inFlight++;
    this.#inFlight.set(event.id, job);
    this.options.send(JSON.stringify(['EVENT', event]));
  }

  #largestInFlight(): Job | undefined {
    const large = [...this.#inFlight.values()].filter(isLarge);
    return large.sort((a, b) => b.delivery.bytes - a.delivery.bytes)[0];
  }

  #rouse(isDue: (job: Job, wakeAt: WakeAt) => boolean): void {
    for (const [job, wakeAt] of this.#resting) if (isDue(job, wakeAt)) this.#enqueue(job);
    this.#pump();
  }

  #enqueue(job: Job): void {
    this.#detach(job);
    this.#queueOf(job).push(turnOf(job), job);
  }

  #rest(job: Job, wakeAt?: WakeAt): void {
    this.#detach(job);
    this.#resting.set(job, wakeAt ?? elapsed() + backoff(job.failures++, this.options.timings));
  }

  #forget(delivery: Delivery): void {
    const job = this.#jobs.get(delivery);
    if (job) this.#detach(job);
    this.#jobs.delete(delivery);
  }

  #detach(job: Job): void {
    if (job.flight) {
      this.#inFlight.delete(job.flight.id);
      job.delivery.inFlight--;
      job.flight = undefined;
    } else if (!this.#resting.delete(job)) this.#queueOf(job).delete(turnOf(job), job);
  }

  #queueOf(job: Job): Turns<Job> {
    return job.delivery.reply.urgent ? this.#urgent : this.#bulk;
  }
}
