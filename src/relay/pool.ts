import type { Logger } from 'pino';
import { messageOf } from '../failure.js';
import type { NostrEvent } from '../nostr/event.js';
import type { SignAuth } from './auth.js';
import type { BuiltinRelay } from './builtin/server.js';
import { Delivery, type Outcome, type Reply } from './delivery.js';
import type { Link, LinkContext, RelayHealth, Source } from './link.js';
import { LocalLink } from './local.js';
import { RemoteLink } from './remote/remote.js';
import { DEFAULT_TIMINGS, elapsed, type Timings } from './timings.js';

export interface RelayStatus extends RelayHealth {
  url: string;
}

export interface PoolOptions {
  log: Logger;
  now(): number;
  /** `socks5://HOST:PORT`. It also resolves the relays' names. */
  proxy?: string;
  /** A well-formed event of kind 24133. It may be a duplicate, and unless `verified` it may be forged. */
  onEvent(event: NostrEvent, source: Source): void;
  /** Asked before the built-in relay spends a signature check on an event for us. */
  admits?(event: NostrEvent): boolean;
  /** `status()` has changed in more than its latencies. */
  onChange(): void;
  signAuth: SignAuth;
  timings?: Partial<Timings>;
}

/** Every relay that the daemon uses. None of them ever waits for another. */
export class RelayPool {
  readonly #o: PoolOptions;
  readonly #context: LinkContext;
  readonly #links = new Map<string, Link>();
  /** Relays that left the plan, and when. They stay a moment: the answer to a `logout` comes after its effect. */
  readonly #leaving = new Map<string, number>();
  readonly #waiters = new Set<() => void>();
  readonly #ticker: NodeJS.Timeout;
  #plan = new Map<string, string[]>();
  #proxy: string | undefined;
  #tickedAt: number;
  #announced = '';
  #closed = false;

  constructor(options: PoolOptions) {
    this.#o = options;
    this.#proxy = options.proxy;
    this.#context = {
      log: options.log,
      now: options.now,
      timings: { ...DEFAULT_TIMINGS, ...options.timings },
      proxy: () => this.#proxy,
      signAuth: (key, template) => this.#guarded('authenticate', () => options.signAuth(key, template)),
      admits: (event) => this.#guarded('screen an event', () => options.admits?.(event)) ?? true,
      onEvent: (event, source) => this.#guarded('take an event', () => options.onEvent(event, source)),
      onChange: () => this.#changed(),
    };
    this.#tickedAt = options.now();
    this.#ticker = setInterval(() => this.#tick(), this.#context.timings.tickMs);
  }

  /** Has this URL reached in-process, with no socket. Call it before `listen`. */
  attach(url: string, relay: BuiltinRelay): void {
    this.#links.set(url, new LocalLink(relay, this.#context));
  }

  /** The transport keys to listen for on each relay. A relay with none stays connected; one left out is dropped. */
  listen(plan: Map<string, string[]>): void {
    if (this.#closed) return;
    this.#plan = new Map(plan);
    for (const url of plan.keys()) {
      this.#leaving.delete(url);
      if (!this.#links.has(url)) this.#links.set(url, new RemoteLink(url, this.#context));
    }
    for (const [url, link] of this.#links) {
      link.setKeys(plan.get(url) ?? []);
      if (link instanceof RemoteLink && !plan.has(url) && !this.#leaving.has(url)) this.#leaving.set(url, elapsed());
    }
    this.#changed();
  }

  /** Those of the relays that hear this key, once all are live or failing, soon after the first is live, or on timeout. */
  async listening(urls: string[], transport: string, timeoutMs: number): Promise<string[]> {
    const hearing = (url: string) => this.#links.get(url)?.hearing(transport) ?? 'failing';
    const live = () => urls.filter((url) => hearing(url) === 'live');
    const allKnown = () => urls.every((url) => hearing(url) !== 'waiting');
    if (urls.every((url) => hearing(url) === 'failing')) {
      // The network may be back, and the owner is waiting: the last word should not be a stale failure.
      for (const link of urls.map((url) => this.#links.get(url))) if (link instanceof RemoteLink) link.hurry();
    }
    await this.#until(() => allKnown() || live().length > 0, timeoutMs);
    if (live().length > 0) await this.#until(allKnown, this.#context.timings.stragglerMs);
    return live();
  }

  /** Resolves once the relay has connected or failed to, or on timeout. */
  settled(url: string, timeoutMs: number): Promise<void> {
    return this.#until(() => this.#links.get(url)?.health().state !== 'connecting', timeoutMs);
  }

  /** `sent` as soon as one relay takes the reply; the others still get it. Relays outside the plan are never dialled. */
  publish(reply: Reply): Promise<Outcome> {
    if (this.#closed) return Promise.resolve('stopped');
    const links = new Set(reply.urls.flatMap((url) => this.#links.get(url) ?? []));
    if (links.size === 0) return Promise.resolve('refused');
    const { timings, now } = this.#context;
    if (now() >= reply.deadline) return Promise.resolve('expired');
    const withdrawn = () => this.#guarded('check on a reply', () => reply.withdrawn?.()) === true;
    const delivery = this.#guarded(
      'seal a reply',
      () => new Delivery({ ...reply, withdrawn }, links.size, timings, now),
    );
    if (!delivery) return Promise.resolve('refused');
    for (const link of links) link.publish(delivery);
    return delivery.outcome;
  }

  /** Renews every subscription now, whatever its backoff. */
  resubscribe(): void {
    for (const link of this.#links.values()) if (link instanceof RemoteLink) link.resubscribe();
  }

  /** A change ends every connection made the old way. */
  setProxy(proxy: string | undefined): void {
    if (proxy === this.#proxy) return;
    this.#proxy = proxy;
    for (const link of this.#links.values()) if (link instanceof RemoteLink) link.redial();
  }

  status(): RelayStatus[] {
    return [...this.#plan.keys()].flatMap((url) => {
      const link = this.#links.get(url);
      return link ? [{ url, ...link.health() }] : [];
    });
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearInterval(this.#ticker);
    for (const link of this.#links.values()) link.close('stopped');
    this.#links.clear();
    for (const check of this.#waiters) check();
  }

  #until(isDone: () => boolean, timeoutMs: number): Promise<void> {
    return new Promise((resolve) => {
      const finish = () => {
        clearTimeout(timeout);
        this.#waiters.delete(check);
        resolve();
      };
      const check = () => isDone() && finish();
      const timeout = setTimeout(finish, timeoutMs);
      this.#waiters.add(check);
      check();
    });
  }

  #tick(): void {
    const { now, timings, log } = this.#context;
    // Timers stand still while the machine sleeps, and the time of day does not.
    const slept = now() - this.#tickedAt >= timings.sleepMs;
    this.#tickedAt = now();
    if (slept) log.info('woke from sleep; checking the relays');
    for (const [url, leftAt] of this.#leaving) {
      if (elapsed() - leftAt < timings.drainMs) continue;
      this.#links.get(url)?.close('refused');
      this.#links.delete(url);
      this.#leaving.delete(url);
    }
    for (const link of this.#links.values()) {
      if (slept && link instanceof RemoteLink) link.wake();
      link.tick();
    }
  }

  #changed(): void {
    for (const check of this.#waiters) check();
    const summary = JSON.stringify(this.status().map((relay) => ({ ...relay, latencyMs: null })));
    if (summary === this.#announced) return;
    this.#announced = summary;
    // Later, so that a listener that calls back in finds no link half-way through a change.
    queueMicrotask(() => this.#closed || this.#guarded('report a change', this.#o.onChange));
  }

  /** An error in the daemon's callbacks must not unwind through a socket, which would take the process down. */
  #guarded<T>(what: string, action: () => T): T | undefined {
    try {
      return action();
    } catch (error) {
      this.#o.log.error({ reason: messageOf(error) }, `could not ${what}`);
      return undefined;
    }
  }
}
