import type { NostrEvent } from '../core/nostr/event.js';
import { elapsed, type Timings } from './timings.js';

/** No relay in use refuses an event smaller than this for its size. */
export const LARGE_BYTES = 16 * 1024;

export interface Reply {
  urls: string[];
  transport: string;
  client: string;
  /** Whose turn it takes at a relay, where several client keys share one. Without it, the client's own. */
  turn?: string;
  /** False for decrypts, which come in floods and can wait behind signatures. */
  urgent: boolean;
  /** When to stop trying, by the pool's `now`. */
  deadline: number;
  /**
   * Signs with the current time. Called once for all relays, and again only for a late retry or for a relay that has
   * refused its date, with how often it has.
   */
  seal(dateRefusals: number): NostrEvent;
  /** Whether the client is known to use this relay. Relays say yes with nobody listening, so only these count. */
  isUsed?(url: string): boolean;
  /** Asked before each try. True makes the reply expire at once. */
  withdrawn?(): boolean;
  onRefusal?(words: string): void;
}

export type Outcome = 'sent' | 'too-large' | 'refused' | 'expired' | 'stopped';

/** When relays disagree, the first of these is reported: it is the one that the caller can do most about. */
const PRECEDENCE: Outcome[] = ['too-large', 'stopped', 'expired', 'refused'];

interface Route {
  /** Each of these relays calls `release` exactly once. */
  urls: string[];
  /** The built-in relay, which takes a reply only when its client is subscribed. */
  witness?: string;
  timings: Timings;
  now(): number;
}

/** One reply on its way through several relays. */
export class Delivery {
  readonly outcome: Promise<Outcome>;
  readonly bytes: number;
  /** A relay that counts has taken it. */
  taken = false;
  /** How many relays have been sent it and have yet to answer. */
  inFlight = 0;
  readonly #outcomes = new Map<string, Outcome>();
  #resolve: (outcome: Outcome) => void = () => {};
  #event: NostrEvent;
  #sealedAt = elapsed();
  #deadline: number;
  #tooLargeAt: number | undefined;

  constructor(
    readonly reply: Reply,
    private readonly route: Route,
  ) {
    this.#event = reply.seal(0);
    this.bytes = this.#event.content.length;
    this.#deadline = reply.deadline;
    this.outcome = new Promise((resolve) => {
      this.#resolve = resolve;
    });
  }

  get isLarge(): boolean {
    return this.bytes >= LARGE_BYTES;
  }

  get expired(): boolean {
    const { timings, now } = this.route;
    // A relay that is down must not hold back the error for a reply that the others find too large.
    const hopeless = this.#tooLargeAt !== undefined && elapsed() - this.#tooLargeAt >= timings.oversizeMs;
    if (hopeless && !this.taken && this.inFlight === 0) return true;
    return now() >= this.#deadline || this.reply.withdrawn?.() === true;
  }

  /**
   * The event to send now. A client that has subscribed again since asks only for what is newer, so a reply that
   * nobody has gets a new time as soon as there is one. Otherwise all relays get the same event while they accept it.
   */
  event(dateRefusals = 0): NostrEvent {
    if (dateRefusals > 0) return this.#sealAgain(dateRefusals);
    const { resealMs } = this.route.timings;
    const maxAge = this.taken || this.inFlight > 0 ? resealMs : Math.min(1000, resealMs);
    if (elapsed() - this.#sealedAt >= maxAge) {
      this.#sealedAt = elapsed();
      this.#event = this.#sealAgain(0);
    }
    return this.#event;
  }

  release(url: string, outcome: Outcome): void {
    const { urls, timings } = this.route;
    this.#outcomes.set(url, outcome);
    if (this.#checkTaken()) return;
    const counting = this.#counting();
    const refusedByAll = this.isLarge && counting.every((it) => this.#outcomes.has(it));
    if (refusedByAll || (outcome === 'too-large' && counting.includes(url))) this.#tooLargeAt ??= elapsed();
    if (this.#outcomes.size < urls.length) return;
    if (this.#tooLargeAt === undefined || !urls.some((it) => this.#outcomes.get(it) === 'sent')) this.#fail();
    // A copy of the request may yet show that the client uses the relay that took it.
    else
      setTimeout(
        () => this.#checkTaken() || this.#fail(),
        Math.max(0, this.#tooLargeAt + timings.oversizeMs - elapsed()),
      ).unref();
  }

  /** All of them, when the client is known to use none. */
  #counting(): string[] {
    const { urls } = this.route;
    const used = urls.length > 1 ? urls.filter((url) => this.reply.isUsed?.(url)) : urls;
    return used.length > 0 ? used : urls;
  }

  #checkTaken(): boolean {
    if (this.taken) return true;
    const { witness = '', timings, now } = this.route;
    this.taken = [witness, ...this.#counting()].some((url) => this.#outcomes.get(url) === 'sent');
    if (!this.taken) return false;
    this.#deadline = Math.min(this.#deadline, now() + timings.lingerMs);
    this.#resolve('sent');
    return true;
  }

  #fail(): void {
    const outcomes = this.#counting().map((url) => this.#outcomes.get(url));
    this.#resolve(PRECEDENCE.find((outcome) => outcomes.includes(outcome)) ?? 'refused');
  }

  #sealAgain(dateRefusals: number): NostrEvent {
    try {
      return this.reply.seal(dateRefusals);
    } catch {
      // The transport key has gone with its client. The event that it did sign is still worth sending.
      return this.#event;
    }
  }
}
