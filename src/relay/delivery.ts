import type { NostrEvent } from '../nostr/event.js';
import { elapsed, type Timings } from './timings.js';

export interface Reply {
  urls: string[];
  transport: string;
  client: string;
  /** False for decrypts, which come in floods and can wait behind signatures. */
  urgent: boolean;
  /** When to stop trying, by the pool's `now`. */
  deadline: number;
  /** Signs with the current time. Called once for all relays, and again only for a late retry. */
  seal(): NostrEvent;
  /** Asked before each try. True makes the reply expire at once. */
  withdrawn?(): boolean;
}

export type Outcome = 'sent' | 'too-large' | 'refused' | 'expired' | 'stopped';

/** When relays disagree, the first of these is reported: it is the one that the caller can do most about. */
const PRECEDENCE: Outcome[] = ['too-large', 'stopped', 'expired', 'refused'];

/** One reply on its way through several relays. Each relay that is given it calls `release` exactly once. */
export class Delivery {
  readonly outcome: Promise<Outcome>;
  readonly bytes: number;
  taken = false;
  /** How many relays have been sent it and have yet to answer. */
  inFlight = 0;
  #resolve: (outcome: Outcome) => void = () => {};
  #event: NostrEvent;
  #sealedAt = elapsed();
  #holders: number;
  #failure: Outcome = 'refused';
  #deadline: number;
  #tooLargeAt: number | undefined;

  constructor(
    readonly reply: Reply,
    holders: number,
    private readonly timings: Timings,
    private readonly now: () => number,
  ) {
    this.#event = reply.seal();
    this.bytes = this.#event.content.length;
    this.#holders = holders;
    this.#deadline = reply.deadline;
    this.outcome = new Promise((resolve) => {
      this.#resolve = resolve;
    });
  }

  get expired(): boolean {
    // A relay that is down must not hold back the error for a reply that the others find too large.
    const hopeless = this.#tooLargeAt !== undefined && elapsed() - this.#tooLargeAt >= this.timings.oversizeMs;
    if (hopeless && !this.taken && this.inFlight === 0) return true;
    return this.now() >= this.#deadline || this.reply.withdrawn?.() === true;
  }

  /**
   * The event to send now. A client that has subscribed again since asks only for what is newer, so a reply that
   * nobody has gets a new time as soon as there is one. Otherwise all relays get the same event while they accept it.
   */
  event(): NostrEvent {
    const maxAge = this.taken || this.inFlight > 0 ? this.timings.resealMs : Math.min(1000, this.timings.resealMs);
    if (elapsed() - this.#sealedAt >= maxAge) {
      this.#sealedAt = elapsed();
      try {
        this.#event = this.reply.seal();
      } catch {
        // The transport key has gone with its client. The event that it did sign is still worth sending.
      }
    }
    return this.#event;
  }

  release(outcome: Outcome): void {
    this.#holders--;
    if (outcome === 'sent') {
      if (!this.taken) this.#deadline = Math.min(this.#deadline, this.now() + this.timings.lingerMs);
      this.taken = true;
      this.#resolve('sent');
      return;
    }
    if (outcome === 'too-large') this.#tooLargeAt ??= elapsed();
    if (PRECEDENCE.indexOf(outcome) < PRECEDENCE.indexOf(this.#failure)) this.#failure = outcome;
    if (this.#holders === 0) this.#resolve(this.#failure);
  }
}
