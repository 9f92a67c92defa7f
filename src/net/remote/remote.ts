import { Delivery, type Outcome } from '../delivery.js';
import { meaningOf } from '../frames.js';
import type { Hearing, Link, LinkContext, RelayHealth } from '../link.js';
import { elapsed } from '../timings.js';
import { Connection } from './connection.js';
import { CLOCK_ADVICE, type Flaw, Proofs } from './proofs.js';

export const MAX_CONNECTIONS_PER_RELAY = 256;
const REFUSAL_LOG_GAP_MS = 10_000;

/**
 * A relay over the network. All transport keys share one connection, unless the relay turns out to authenticate only
 * one key on each: then they get one each, and those past the limit go on sharing the first. A key that never
 * authenticates is moved to a connection of its own, since the relay would refuse the others along with it.
 */
export class RemoteLink implements Link {
  readonly #url: string;
  readonly #context: LinkContext;
  readonly #shared: Connection;
  readonly #own = new Map<string, Connection>();
  readonly #anonymous = new Set<string>();
  readonly #proofs: Proofs | undefined;
  #keys: string[] = [];
  #split = false;
  #lastError: string | null = null;
  #lastRefusal: string | null = null;
  #dateRefusedAt = Number.NEGATIVE_INFINITY;
  #problem: string | null = null;
  #logged: string | undefined;
  #refusalLoggedAt = Number.NEGATIVE_INFINITY;

  constructor(url: string, context: LinkContext) {
    this.#url = url;
    this.#context = {
      ...context,
      onEvent: (event, source) => this.#proofs?.onEvent(event) || context.onEvent(event, source),
      onChange: () => {
        const flaw = this.flaw();
        const { state } = this.health();
        if (flaw && state !== 'disconnected') this.#logOnce('warn', 'relay does not carry our messages', flaw.why);
        else if (state === 'connected') this.#logOnce('info', 'relay connected');
        context.onChange();
      },
    };
    const { timings, now, signProbe } = context;
    this.#proofs =
      signProbe &&
      new Proofs({
        ...this.#context,
        sign: signProbe,
        publish: (reply) => {
          const delivery = new Delivery({ ...reply, urls: [url] }, { urls: [url], timings, now });
          this.publish(delivery);
          return delivery.outcome;
        },
        isSubscribed: (key) => this.#connectionOf(key).subscriptions.isLive(key),
        onUnheard: (key) => this.#connectionOf(key).onUnheard(),
      });
    this.#shared = this.#connect();
  }

  health(): RelayHealth {
    const listening = this.#connections().filter(({ subscriptions }) => !subscriptions.isEmpty);
    const { state, latencyMs } = listening.find((it) => it.state === 'connected') ?? listening[0] ?? this.#shared;
    const isUnproven = this.#proofs && (!this.#proofs.proven || this.#proofs.isInDoubt);
    return {
      state: state === 'connected' && isUnproven ? 'connecting' : state,
      latencyMs,
      lastError: this.#lastError,
      lastRefusal: this.#lastRefusal,
      problem: this.#findProblem(),
    };
  }

  get hasPassed(): boolean {
    return this.#proofs?.hasPassed ?? false;
  }

  /** Why it does not carry this key's messages or, with no key, anyone's. It stands while the relay is down. */
  flaw(key?: string): Flaw | undefined {
    return this.#proofs?.flaw(key);
  }

  /** Whether an app that writes to this key here goes unanswered, and not just for the moment of a reconnection. */
  cutsOff(key: string): boolean {
    const connection = this.#connectionOf(key);
    return this.flaw(key) !== undefined || (connection.isLost && !connection.subscriptions.isLive(key));
  }

  /** Has this very key probed, unless it lately has been. */
  prove(key: string): void {
    this.#proofs?.want(key, this.#context.timings.reproveMs);
  }

  setKeys(keys: string[]): void {
    this.#keys = keys;
    this.#proofs?.setKeys(keys);
    const wanted = new Set(keys);
    for (const [key, connection] of this.#own) {
      if (wanted.has(key)) continue;
      this.#own.delete(key);
      const unsent = connection.publisher.backlog.handOver(() => true);
      connection.close('refused');
      for (const delivery of unsent) this.publish(delivery);
    }
    for (const key of [...this.#anonymous, ...(this.#split ? keys : [])]) {
      if (!wanted.has(key) || this.#own.has(key) || this.#own.size + 1 >= MAX_CONNECTIONS_PER_RELAY) continue;
      const connection = this.#connect();
      connection.setKeys([key]);
      this.#own.set(key, connection);
    }
    this.#shared.setKeys(keys.filter((key) => !this.#own.has(key)));
  }

  hearing(key: string): Hearing {
    const { subscriptions, state } = this.#connectionOf(key);
    if (!subscriptions.isLive(key)) {
      return state === 'disconnected' || subscriptions.isFailing(key) ? 'failing' : 'waiting';
    }
    const isFlawed = this.flaw(key) !== undefined;
    // A relay that is known not to work is not worth waiting for.
    if (this.#proofs?.isProving(key)) return isFlawed ? 'waiting' : 'proving';
    return isFlawed ? 'failing' : 'live';
  }

  publish(delivery: Delivery): void {
    this.#connectionOf(delivery.reply.transport).publisher.add(delivery);
  }

  tick(): void {
    for (const connection of this.#connections()) connection.tick();
    this.#proofs?.tick();
    const before = this.#problem;
    this.#problem = this.#findProblem();
    if (this.#problem !== before) this.#context.onChange();
  }

  wake(): void {
    for (const { socket } of this.#connections()) socket.wake();
    this.resubscribe();
  }

  resubscribe(): void {
    this.#proofs?.renew();
    for (const { subscriptions } of this.#connections()) subscriptions.renewAll();
  }

  hurry(): void {
    for (const connection of this.#connections()) connection.hurry();
  }

  redial(): void {
    for (const { socket } of this.#connections()) socket.redial();
  }

  close(outcome: Outcome): void {
    for (const connection of this.#connections()) connection.close(outcome);
  }

  #connections(): Connection[] {
    return [this.#shared, ...this.#own.values()];
  }

  #connectionOf(key: string): Connection {
    return this.#own.get(key) ?? this.#shared;
  }

  #findProblem(): string | null {
    if (this.#connections().some((it) => it.isLost)) {
      const isDown = this.#shared.state === 'disconnected';
      const why = isDown ? (this.#lastError ?? this.#lastRefusal) : (this.#lastRefusal ?? this.#lastError);
      return `${isDown ? 'it cannot be reached' : 'it does not let us listen'} (${why ?? 'no answer'})`;
    }
    const flaw = this.#proofs?.anyFlaw;
    if (flaw) return this.#proofs?.proven ? `for some apps ${flaw.why}` : flaw.why;
    const isRecent = elapsed() - this.#dateRefusedAt < this.#context.timings.clockMs;
    return isRecent ? `it refused a message for its date: ${CLOCK_ADVICE}, and the app's` : null;
  }

  #connect(): Connection {
    return new Connection(this.#url, this.#context, {
      onError: (why) => {
        this.#lastError = why;
        this.#logOnce('warn', 'relay unreachable; retrying', why);
        this.#context.onChange();
      },
      onRefusal: (words, routine) => {
        this.#lastRefusal = words || 'refused, with no reason given';
        if (meaningOf(words) === 'clock') this.#dateRefusedAt = elapsed();
        if (!routine && elapsed() - this.#refusalLoggedAt >= REFUSAL_LOG_GAP_MS) {
          this.#refusalLoggedAt = elapsed();
          this.#context.log.warn({ relay: this.#url, reason: this.#lastRefusal }, 'relay refused');
        }
        this.#context.onChange();
      },
      onCrowded: () => this.#separateKeys(),
      onShared: (keys) => this.#split || this.#proofs?.audit(keys),
      onDoubt: (key) => this.#proofs?.doubt(key),
      onOpen: () => this.#proofs?.renew(),
      onLive: () => this.#proofs?.tick(),
      onAnonymous: (key) => {
        if (!this.#anonymous.has(key)) {
          this.#anonymous.add(key);
          this.#context.log.warn({ relay: this.#url }, 'relay demands AUTH, which a --same-key pairing never gives');
          this.#regroup();
        }
        // For any other key, being asked for AUTH is routine.
        this.#proofs?.doubt(key);
      },
    });
  }

  #separateKeys(): boolean {
    if (this.#split) return false;
    this.#split = true;
    this.#context.log.info({ relay: this.#url }, 'relay authenticates one key a connection; opening one for each');
    this.#regroup();
    return true;
  }

  #regroup(): void {
    this.setKeys(this.#keys);
    const moved = this.#shared.publisher.backlog.handOver(({ reply }) => this.#own.has(reply.transport));
    for (const delivery of moved) this.publish(delivery);
  }

  /** A relay that is down for a week is one line, not one for each attempt. */
  #logOnce(level: 'info' | 'warn', message: string, reason?: string): void {
    if (this.#logged === message + reason) return;
    this.#logged = message + reason;
    this.#context.log[level]({ relay: this.#url, reason }, message);
  }
}
