import type { EventTemplate, NostrEvent } from '../../core/nostr/event.js';
import { signEvent } from '../../core/nostr/schnorr.js';
import { BuiltinRelay } from '../../net/builtin/server.js';
import { RelayPool } from '../../net/pool.js';
import { isLoopbackUrl, normalizeRelayUrl } from '../../net/url.js';
import { attempt, type Uses } from '../parts.js';
import { getIdentity } from '../store/identities.js';
import { listRelayUsers, listUnusableRelays, saveUnusableRelays } from '../store/relays.js';
import { wasSeen } from '../store/requests.js';
import type { ReturnAddress } from './envelope.js';
import { Recent } from './recent.js';
import type { TransportKeys } from './transport-keys.js';

/** How the built-in relay is stored, since its port and public URL can change. Any other relay's name is its URL. */
export const BUILTIN = 'builtin';

/** How long after an invite expires or a client is revoked its app is still told why it is refused. */
export const GRACE_MS = 7 * 86_400_000;

const LISTEN_TIMEOUT_MS = 15_000;

/** The flags of `bunkerd run`, which win over the config for as long as it runs. */
export interface NetworkOverrides {
  relays?: string[];
  listen?: { host: string; port: number } | false;
}

type NetworkParts = Uses<'config' | 'store' | 'changes' | 'log' | 'now'>;

/** Which relays are used, and for which transport keys: the owner's for every key, a pairing's own for its key. */
export class Network {
  readonly pool: RelayPool;
  onEvent: (event: NostrEvent, relay: string, verified: boolean) => void = () => {};
  admits: (event: NostrEvent) => boolean = () => true;
  /** For the clients of the built-in relay: whether each was on this machine when it was last heard. */
  readonly #nearby = new Recent<boolean>(4096);
  #served = new Set<string>();
  #clientRelays = new Set<string>();
  #unusable: string[];
  readonly #pairings = new Set<{ transports: string[]; relays: string[] }>();

  static async start(parts: NetworkParts, keys: TransportKeys, overrides: NetworkOverrides): Promise<Network> {
    const { config, log } = parts;
    const listen = overrides.listen ?? (config.builtinRelay.enabled && config.builtinRelay.listen);
    const builtin = listen ? await BuiltinRelay.start({ ...listen, log }) : undefined;
    return new Network(parts, keys, overrides, builtin);
  }

  private constructor(
    private readonly parts: NetworkParts,
    keys: TransportKeys,
    readonly overrides: NetworkOverrides,
    readonly builtin: BuiltinRelay | undefined,
  ) {
    const { store, config, log, now, changes } = parts;
    this.#unusable = listUnusableRelays(store);
    const sign = (transport: string, template: EventTemplate) => {
      const key = keys.get(transport);
      return key && signEvent(template, key);
    };
    this.pool = new RelayPool({
      log,
      now,
      proxy: config.proxy,
      admits: (event) => this.admits(event),
      onEvent: (event, source) => {
        if (source.verified) this.#nearby.set(event.pubkey, source.fromThisMachine);
        this.onEvent(event, source.verified ? BUILTIN : source.url, source.verified);
      },
      onChange: () => {
        changes.emit('relays');
        this.#noteVerdicts();
      },
      isKnown: ({ id, created_at }) => wasSeen(store, { eventId: id, createdAt: created_at }),
      // Under --same-key, an AUTH would be the identity's signature, made with no rule and no record.
      signAuth: (transport, template) => (getIdentity(store, transport) ? 'never' : sign(transport, template)),
      signProbe: sign,
    });
    if (builtin) this.pool.attach(builtin.url, builtin);
  }

  /** The owner's relays, by name. */
  configured(): string[] {
    const urls = this.overrides.relays ?? this.parts.config.relays;
    return [...new Set([...urls.map((url) => this.nameOf(url)), ...(this.builtin ? [BUILTIN] : [])])];
  }

  /**
   * The owner's relays for an app of this key to use: none that is known not to carry its messages. The
   * built-in one is left out where only this machine could reach it, unless no other is left. Those that are down
   * come last, since some apps take only the first.
   */
  offered(transport: string): string[] {
    const all = this.configured().filter((relay) => !this.flaw(relay, transport));
    const reachable = all.some((relay) => !this.isLoopback(relay));
    return all
      .filter((relay) => !(relay === BUILTIN && reachable && this.isLoopback(relay)))
      .sort((a, b) => Number(this.isDown(a)) - Number(this.isDown(b)));
  }

  flaw(relay: string, transport: string) {
    return this.pool.flaw(this.#urlOf(relay), transport);
  }

  /** The relays that were found to carry nobody's messages. That stands, across restarts, until a probe goes through. */
  unusable(): string[] {
    return this.#unusable;
  }

  /** Whether an app that writes to this key there goes unanswered, and not just for a moment. */
  cutsOff(relay: string, transport: string): boolean {
    return this.pool.cutsOff(this.#urlOf(relay), transport);
  }

  nameOf(text: string): string {
    const url = normalizeRelayUrl(text);
    if (!this.builtin) return url;
    const { url: own } = this.builtin;
    const spellings = [own, own.replace('127.0.0.1', 'localhost'), this.publicUrlOf(BUILTIN)];
    return spellings.map(normalizeRelayUrl).includes(url) ? BUILTIN : url;
  }

  /** Where an app finds a relay. */
  publicUrlOf(relay: string): string {
    return relay === BUILTIN ? (this.parts.config.builtinRelay.publicUrl ?? this.#urlOf(relay)) : relay;
  }

  isLoopback(relay: string): boolean {
    return isLoopbackUrl(this.publicUrlOf(relay));
  }

  /** Whether the sender of this request can reach a loopback relay. */
  isNearby({ relay, client }: ReturnAddress): boolean {
    return relay === BUILTIN ? this.#nearby.get(client) === true : isLoopbackUrl(relay);
  }

  isDown(relay: string): boolean {
    return this.pool.status().some(({ url, state }) => url === this.#urlOf(relay) && state === 'disconnected');
  }

  /** False for a relay that is kept only to tell a revoked app, or one with an old invite, why it is refused. */
  isNeeded(relay: string): boolean {
    return this.#clientRelays.has(relay) || this.configured().includes(relay);
  }

  /**
   * Whether none of the relays that matter most is connected: the owner's, or else those of paired apps. The built-in
   * one is always up, so it counts only when there is no other.
   */
  isCutOff(): boolean {
    const outside = [this.configured(), [...this.#clientRelays]].map((relays) => relays.filter((it) => it !== BUILTIN));
    const relays = outside.find((it) => it.length > 0) ?? [BUILTIN];
    const connected = this.pool.status().flatMap(({ url, state }) => (state === 'connected' ? url : []));
    return !relays.some((relay) => connected.includes(this.#urlOf(relay)));
  }

  /** The pool's URLs for these relays. It ignores those that are not in use. */
  urlsOf(relays: string[]): string[] {
    return [...new Set(relays.map((relay) => this.#urlOf(relay)))];
  }

  serves(transport: string): boolean {
    return this.#served.has(transport);
  }

  /** Brings the subscriptions in line with the config, the invites and the clients. */
  replan(): void {
    const { store, config, now } = this.parts;
    const stored = listRelayUsers(store, now() - GRACE_MS, this.#unusable);
    // Where connections are limited, the keys of paired apps get them first.
    const users = [...stored.toSorted((a, b) => Number(b.paired) - Number(a.paired)), ...this.#pairings];
    this.#clientRelays = new Set(stored.flatMap(({ relays, paired }) => (paired ? relays : [])));

    this.#served = new Set(users.flatMap(({ transports }) => transports));
    const plan = new Map(this.configured().map((relay) => [relay, this.#served]));
    for (const { transports, relays } of users) {
      for (const relay of relays) {
        const keys = plan.getOrInsertComputed(relay, () => new Set());
        if (keys !== this.#served) for (const transport of transports) keys.add(transport);
      }
    }
    if (!this.builtin) plan.delete(BUILTIN);
    const byUrl = new Map([...plan].map(([relay, transports]) => [this.#urlOf(relay), [...transports]]));
    this.pool.setProxy(config.proxy);
    this.pool.listen(byUrl);
  }

  /** Those of the relays that a message of this key has gone through. */
  async listening(relays: string[], transport: string, timeoutMs = LISTEN_TIMEOUT_MS): Promise<string[]> {
    const live = await this.pool.listening(this.urlsOf(relays), transport, timeoutMs);
    return relays.filter((relay) => live.includes(this.#urlOf(relay)));
  }

  /** Listens for a key on these relays while `pair` runs, before anything about them is stored. */
  async whileListening<T>(relays: string[], transport: string, pair: () => Promise<T>): Promise<T> {
    const pairing = { transports: [transport], relays };
    this.#pairings.add(pairing);
    try {
      this.replan();
      return await pair();
    } finally {
      this.#pairings.delete(pairing);
      this.replan();
    }
  }

  /** Why these relays do not carry this key's messages, a line for each. */
  faults(relays: string[], transport: string): string[] {
    const urls = this.urlsOf(relays);
    return this.pool
      .status()
      .filter(({ url }) => urls.includes(url))
      .map(({ url, state, lastError, lastRefusal }) => {
        if (!this.pool.listensFor(url, transport)) return `${url}: it is no longer used for this app`;
        // The error of a relay that has been reached since is old news.
        const why = state === 'disconnected' ? (lastError ?? lastRefusal) : (lastRefusal ?? lastError);
        return `${url}: ${this.pool.flaw(url, transport)?.why ?? why ?? 'no answer'}`;
      });
  }

  async close(): Promise<void> {
    await this.pool.close();
    await this.builtin?.close();
  }

  #noteVerdicts(): void {
    const { store } = this.parts;
    const flawed = this.pool.status().flatMap(({ url }) => (this.pool.flaw(url) ? url : []));
    const unusable = [...new Set([...flawed, ...this.#unusable.filter((url) => !this.pool.hasPassed(url))])].sort();
    if (`${unusable}` === `${this.#unusable}`) return;
    this.#unusable = unusable;
    attempt(this.parts, 'debug', 'note which relays are unusable', () =>
      store.commit(() => saveUnusableRelays(store, unusable)),
    );
    this.replan();
  }

  #urlOf(relay: string): string {
    return relay === BUILTIN ? (this.builtin?.url ?? BUILTIN) : relay;
  }
}
