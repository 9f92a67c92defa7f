import { messageOf } from '../core/failure.js';
import type { EventTemplate } from '../core/nostr/event.js';
import { generateKeyPair, signEvent } from '../core/nostr/schnorr.js';
import type { BuiltinRelay } from './builtin/server.js';
import { Delivery, type Outcome, type Reply } from './delivery.js';
import { NIP46_TRAFFIC, type Traffic } from './frames.js';
import type { Hearing, Link, LinkContext, RelayHealth } from './link.js';
import { LocalLink } from './local.js';
import type { Flaw } from './remote/proofs.js';
import { RemoteLink } from './remote/remote.js';
import { DEFAULT_TIMINGS, elapsed, type Timings } from './timings.js';

export interface RelayStatus extends RelayHealth {
  url: string;
}

export interface PoolOptions
  extends Pick<LinkContext, 'log' | 'now' | 'onEvent' | 'signAuth' | 'signProbe'>,
    Partial<Pick<LinkContext, 'admits' | 'isKnown'>> {
  /** `socks5://HOST:PORT`. It also resolves the relays' names. */
  proxy?: string;
  /** Without it, NIP-46. */
  traffic?: Traffic;
  /** `status()` has changed in more than its latencies. */
  onChange?(): void;
  timings?: Partial<Timings>;
}

/** Every relay that the daemon uses. None of them ever waits for another. */
export class RelayPool {
  readonly #context: LinkContext;
  readonly #links = new Map<string, Link>();
  /** Relays that left the plan, and when. They stay a moment: the answer to a `logout` comes after its effect. */
  readonly #leaving = new Map<string, number>();
  readonly #waiters = new Set<() => void>();
  readonly #ticker: NodeJS.Timeout;
  /** Proves a relay on which there is no transport key yet. */
  readonly #standIn = generateKeyPair();
  #builtin: string | undefined;
  #plan = new Map<string, Set<string>>();
  #proxy: string | undefined;
  #tickedAt: number;
  #announced = '';
  #closed = false;

  constructor(private readonly options: PoolOptions) {
    this.#proxy = options.proxy;
    const signer =
      <T>(what: string, sign: (key: string, template: EventTemplate) => T) =>
      (key: string, template: EventTemplate) =>
        key === this.#standIn.pubkey
          ? signEvent(template, this.#standIn)
          : this.#guarded(what, () => sign(key, template));
    this.#context = {
      traffic: options.traffic ?? NIP46_TRAFFIC,
      log: options.log,
      now: options.now,
      timings: { ...DEFAULT_TIMINGS, ...options.timings },
      proxy: () => this.#proxy,
      signAuth: signer('authenticate', options.signAuth),
      signProbe: options.signProbe && signer('sign a probe', options.signProbe),
      isKnown: (event) => this.#guarded('look up an event', () => options.isKnown?.(event)) ?? false,
      admits: (event) => this.#guarded('screen an event', () => options.admits?.(event)) ?? true,
      onEvent: (event, source) => this.#guarded('take an event', () => options.onEvent(event, source)),
      onChange: () => this.#changed(),
    };
    this.#tickedAt = options.now();
    this.#ticker = setInterval(() => this.#tick(), this.#context.timings.tickMs);
  }

  /** Has this URL reached in-process, with no socket. Call it before `listen`. */
  attach(url: string, relay: BuiltinRelay): void {
    this.#builtin = url;
    this.#links.set(url, new LocalLink(relay, this.#context));
  }

  /** The transport keys to listen for on each relay. A relay with none stays connected; one left out is dropped. */
  listen(plan: Map<string, string[]>): void {
    if (this.#closed) return;
    this.#plan = new Map([...plan].map(([url, keys]) => [url, new Set(keys)]));
    for (const url of plan.keys()) {
      this.#leaving.delete(url);
      if (!this.#links.has(url)) this.#links.set(url, new RemoteLink(url, this.#context));
    }
    for (const [url, link] of this.#links) {
      const keys = plan.get(url);
      const needsStandIn = keys?.length === 0 && link instanceof RemoteLink && this.#context.signProbe;
      link.setKeys(needsStandIn ? [this.#standIn.pubkey] : (keys ?? []));
      if (link instanceof RemoteLink && !plan.has(url) && !this.#leaving.has(url)) this.#leaving.set(url, elapsed());
    }
    this.#changed();
  }

  /**
   * Those of the relays that carry this key's messages. It waits for the first, a moment more for those that are slow
   * to subscribe, and for the probes that are then on their way, but never past the timeout.
   */
  async listening(urls: string[], transport: string, timeoutMs: number): Promise<string[]> {
    const deadline = elapsed() + timeoutMs;
    const those = (...states: Hearing[]) =>
      urls.filter((url) => states.includes(this.#links.get(url)?.hearing(transport) ?? 'failing'));
    const allKnown = () => those('waiting', 'proving').length === 0;
    const left = () => Math.max(0, deadline - elapsed());
    for (const url of urls) this.#remote(url)?.prove(transport);
    // The network may be back, and the owner is waiting: the last word should not be a stale failure.
    if (those('failing').length === urls.length) for (const url of urls) this.#remote(url)?.hurry();
    await this.#until(() => allKnown() || those('live').length > 0, timeoutMs);
    if (those('live').length > 0) await this.#until(allKnown, Math.min(left(), this.#context.timings.stragglerMs));
    await this.#until(() => those('proving').length === 0, left());
    return those('live');
  }

  /** Resolves once the relay is proven or has failed, or on timeout. */
  settled(url: string, timeoutMs: number): Promise<void> {
    const isSettled = () => this.#links.get(url)?.health().state !== 'connecting' || this.flaw(url) !== undefined;
    return this.#until(isSettled, timeoutMs);
  }

  /** Why a relay does not carry this key's messages or, with no key, anyone's. */
  flaw(url: string, transport?: string): Flaw | undefined {
    return this.#remote(url)?.flaw(transport);
  }

  /** Whether a probe of some key has gone through the relay, and none has failed since. */
  hasPassed(url: string): boolean {
    return this.#remote(url)?.hasPassed ?? false;
  }

  /** A relay may be in the plan for other keys only. */
  listensFor(url: string, transport: string): boolean {
    return this.#plan.get(url)?.has(transport) ?? false;
  }

  /** Whether an app that writes to this key there goes unanswered, and not just for a moment. */
  cutsOff(url: string, transport: string): boolean {
    return !this.listensFor(url, transport) || (this.#remote(url)?.cutsOff(transport) ?? false);
  }

  /** `sent` as soon as a relay of the client's takes it; the others still get it. None outside the plan is dialled. */
  publish(reply: Reply): Promise<Outcome> {
    if (this.#closed) return Promise.resolve('stopped');
    const urls = [...new Set(reply.urls)].filter((url) => this.#links.has(url));
    if (urls.length === 0) return Promise.resolve('refused');
    const { timings, now } = this.#context;
    if (now() >= reply.deadline) return Promise.resolve('expired');
    const withdrawn = () => this.#guarded('check on a reply', () => reply.withdrawn?.()) === true;
    const delivery = this.#guarded(
      'seal a reply',
      () => new Delivery(Object.assign({}, reply, { withdrawn }), { urls, witness: this.#builtin, timings, now }),
    );
    if (!delivery) return Promise.resolve('refused');
    for (const url of urls) this.#links.get(url)?.publish(delivery);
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

  #remote(url: string): RemoteLink | undefined {
    const link = this.#links.get(url);
    return link instanceof RemoteLink ? link : undefined;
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
    const lasting = this.status().map((relay) => ({ ...relay, latencyMs: null, passed: this.hasPassed(relay.url) }));
    const summary = JSON.stringify(lasting);
    if (summary === this.#announced) return;
    this.#announced = summary;
    // Later, so that a listener that calls back in finds no link half-way through a change.
    queueMicrotask(() => this.#closed || this.#guarded('report a change', () => this.options.onChange?.()));
  }

  /** An error in the daemon's callbacks must not unwind through a socket, which would take the process down. */
  #guarded<T>(what: string, action: () => T): T | undefined {
    try {
      return action();
    } catch (error) {
      this.options.log.error({ reason: messageOf(error) }, `could not ${what}`);
      return undefined;
    }
  }
}
