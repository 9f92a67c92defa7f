import { tagValues } from '../core/nostr/event.js';
import { Backlog } from './backlog.js';
import type { BuiltinRelay } from './builtin/server.js';
import type { Delivery, Outcome } from './delivery.js';
import type { Link, LinkContext, RelayHealth } from './link.js';

/** The built-in relay, reached in-process. */
export class LocalLink implements Link {
  #keys = new Set<string>();
  /** Replies that found no subscriber, by client. */
  readonly #kept = new Map<string, Set<Delivery>>();
  readonly #backlog: Backlog;

  constructor(
    private readonly relay: BuiltinRelay,
    context: LinkContext,
  ) {
    this.#backlog = new Backlog(relay.url, (delivery) => {
      const kept = this.#kept.get(delivery.reply.client);
      if (kept?.delete(delivery) && kept.size === 0) this.#kept.delete(delivery.reply.client);
    });
    relay.router.host = {
      listensTo: (event) => tagValues(event, 'p').some((key) => this.#keys.has(key)),
      admits: context.admits,
      receive: (event, fromThisMachine) => context.onEvent(event, { url: relay.url, verified: true, fromThisMachine }),
      onReader: (clients) => {
        for (const client of clients ?? [...this.#kept.keys()]) this.#retry(client);
      },
    };
  }

  health(): RelayHealth {
    return { state: 'connected', latencyMs: 0, lastError: null, lastRefusal: null, problem: null };
  }

  setKeys(keys: string[]): void {
    this.#keys = new Set(keys);
  }

  hearing(key: string): 'live' | 'waiting' {
    return this.#keys.has(key) ? 'live' : 'waiting';
  }

  publish(delivery: Delivery): void {
    if (this.relay.router.broadcast(delivery.event())) {
      delivery.release(this.relay.url, 'sent');
      return;
    }
    const { client } = delivery.reply;
    this.#backlog.add(delivery);
    this.#kept.getOrInsertComputed(client, () => new Set()).add(delivery);
  }

  tick(): void {
    this.#backlog.expire();
    // An app that is not here, and was answered through another relay, is using that one.
    for (const kept of this.#kept.values()) {
      for (const delivery of kept) if (delivery.taken) this.#backlog.finish(delivery, 'expired');
    }
    // A subscription whose `since` lay in the future matches once our clock has caught up with it.
    for (const client of this.#kept.keys()) this.#retry(client);
  }

  close(outcome: Outcome): void {
    this.relay.router.host = undefined;
    this.#backlog.finishAll(outcome);
  }

  #retry(client: string): void {
    if (!this.relay.router.hasReader(client)) return;
    for (const delivery of this.#kept.get(client) ?? []) {
      if (delivery.expired) this.#backlog.finish(delivery, 'expired');
      else if (this.relay.router.broadcast(delivery.event())) this.#backlog.finish(delivery, 'sent');
      else return;
    }
  }
}
