import type { Delivery, Outcome } from '../delivery.js';
import type { Link, LinkContext, RelayHealth } from '../link.js';
import { elapsed } from '../timings.js';
import { Connection } from './connection.js';

export const MAX_CONNECTIONS_PER_RELAY = 32;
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
  #keys: string[] = [];
  #split = false;
  #lastError: string | null = null;
  #lastRefusal: string | null = null;
  #logged: string | undefined;
  #refusalLoggedAt = Number.NEGATIVE_INFINITY;

  constructor(url: string, context: LinkContext) {
    this.#url = url;
    this.#context = {
      ...context,
      onChange: () => {
        if (this.health().state === 'connected') this.#logOnce('info', 'relay connected');
        context.onChange();
      },
    };
    this.#shared = this.#connect();
  }

  health(): RelayHealth {
    const listening = this.#connections().filter(({ subscriptions }) => !subscriptions.isEmpty);
    const { state, latencyMs } = listening.find((it) => it.state === 'connected') ?? listening[0] ?? this.#shared;
    return { state, latencyMs, lastError: this.#lastError, lastRefusal: this.#lastRefusal };
  }

  setKeys(keys: string[]): void {
    this.#keys = keys;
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
      connection.subscriptions.setKeys([key]);
      this.#own.set(key, connection);
    }
    this.#shared.subscriptions.setKeys(keys.filter((key) => !this.#own.has(key)));
  }

  hearing(key: string): 'live' | 'waiting' | 'failing' {
    const { subscriptions, state } = this.#connectionOf(key);
    if (subscriptions.isLive(key)) return 'live';
    return state === 'disconnected' || subscriptions.isFailing(key) ? 'failing' : 'waiting';
  }

  publish(delivery: Delivery): void {
    this.#connectionOf(delivery.reply.transport).publisher.add(delivery);
  }

  tick(): void {
    for (const connection of this.#connections()) connection.tick();
  }

  wake(): void {
    for (const { socket } of this.#connections()) socket.wake();
    this.resubscribe();
  }

  resubscribe(): void {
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

  #connect(): Connection {
    return new Connection(this.#url, this.#context, {
      onError: (why) => {
        this.#lastError = why;
        this.#logOnce('warn', 'relay unreachable; retrying', why);
        this.#context.onChange();
      },
      onRefusal: (words, routine) => {
        this.#lastRefusal = words || 'refused, with no reason given';
        if (!routine && elapsed() - this.#refusalLoggedAt >= REFUSAL_LOG_GAP_MS) {
          this.#refusalLoggedAt = elapsed();
          this.#context.log.warn({ relay: this.#url, reason: this.#lastRefusal }, 'relay refused');
        }
        this.#context.onChange();
      },
      onCrowded: () => this.#separateKeys(),
      onAnonymous: (key) => {
        if (this.#anonymous.has(key)) return;
        this.#anonymous.add(key);
        this.#context.log.warn({ relay: this.#url }, 'relay demands AUTH, which a --same-key pairing never gives');
        this.#regroup();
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
