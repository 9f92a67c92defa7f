import { type Filter, matchFilters } from 'nostr-tools/filter';
import * as z from 'zod';
import { eventId, NOSTR_CONNECT_KIND, type NostrEvent, tagValues } from '../../core/nostr/event.js';
import { eventSchema, hex32 } from '../../core/nostr/schema.js';
import { verifyHash } from '../../core/nostr/schnorr.js';
import { MAX_EVENT_TAGS, MAX_FRAME_VALUES, parseFrame } from '../frames.js';
import type { Peer } from './peer.js';

const KIB = 1024;
const MIB = 1024 * KIB;

export const BUILTIN_LIMITS = {
  connections: 1024,
  /** On one connection. */
  subscriptions: 64,
  /** In one subscription. */
  filters: 10,
  subscriptionIdLength: 64,
  /** The REQs of one connection, added up. */
  filterBytes: 128 * KIB,
  /** Waiting for one connection to read it. */
  unsentBytes: 32 * MIB,
  /** Received and not yet handled, or waiting to be read, over all connections. */
  bufferedBytes: 64 * MIB,
  /** A connection that stays silent from one ping to the next is dropped. */
  heartbeatMs: 45_000,
};

export type BuiltinLimits = typeof BUILTIN_LIMITS;

interface Host {
  listensTo(event: NostrEvent): boolean;
  /** Whether an event that it listens to is worth a signature check. */
  admits(event: NostrEvent): boolean;
  /** The event is verified. */
  receive(event: NostrEvent, fromThisMachine: boolean): void;
  /** Somebody has subscribed to events for these keys or, with none, for any key. */
  onReader(keys: string[] | undefined): void;
}

interface Subscription {
  peer: Peer;
  id: string;
  filters: Filter[];
  /** The `p` values that it is indexed under. */
  keys: string[];
  bytes: number;
}

const ANY_KEY = '*';
const strings = z.array(z.string());
const filterFields = z.object({
  ids: strings.optional(),
  authors: strings.optional(),
  kinds: z.array(z.number()).optional(),
  since: z.number().optional(),
  until: z.number().optional(),
});
const filterSchema = z
  .record(z.string(), z.unknown())
  .transform((fields) => Object.entries(fields).filter(([, value]) => value !== null))
  .transform((fields) => ({
    known: Object.fromEntries(fields),
    tags: Object.fromEntries(fields.filter(([name]) => name.startsWith('#'))),
  }))
  .pipe(z.object({ known: filterFields, tags: z.record(z.string(), strings) }))
  .transform(({ known, tags }): Filter => ({ ...tags, ...known }));
const withId = z.object({ id: hex32 });

/** NIP-01 for kind 24133: passes each event to whoever is subscribed at that moment, and stores nothing. */
export class Router {
  /** The signer that is reached without a socket. */
  host: Host | undefined;
  readonly #byPeer = new Map<Peer, Map<string, Subscription>>();
  readonly #byKey = new Map<string, Set<Subscription>>();

  constructor(private readonly limits: BuiltinLimits) {}

  onFrame(peer: Peer, text: string, fromThisMachine: boolean): void {
    const [type, first, ...rest] = parseFrame(text) ?? [];
    const answer = (...frame: unknown[]) => peer.send(JSON.stringify(frame));
    if (type === 'EVENT') {
      const refusal = this.#accept(first, fromThisMachine);
      const id = withId.safeParse(first).data?.id;
      if (id) answer('OK', id, refusal === undefined, refusal ?? '');
      else answer('NOTICE', refusal);
    } else if (typeof first !== 'string' || (type !== 'REQ' && type !== 'CLOSE')) {
      answer('NOTICE', `invalid: expected EVENT, REQ or CLOSE, as JSON of at most ${MAX_FRAME_VALUES} values`);
    } else if (first.length === 0 || first.length > this.limits.subscriptionIdLength) {
      answer('NOTICE', `invalid: a subscription id has 1 to ${this.limits.subscriptionIdLength} characters`);
    } else {
      this.#unsubscribe(this.#byPeer.get(peer)?.get(first));
      if (type === 'CLOSE' || !peer.isOpen) return;
      const result = this.#subscribe(peer, first, rest, text.length);
      if (typeof result === 'string') {
        answer('CLOSED', first, result);
        return;
      }
      answer('EOSE', first);
      this.host?.onReader(result.keys.includes(ANY_KEY) ? undefined : result.keys);
    }
  }

  onClose(peer: Peer): void {
    for (const subscription of this.#byPeer.get(peer)?.values() ?? []) this.#unsubscribe(subscription);
    this.#byPeer.delete(peer);
  }

  hasReader(key: string): boolean {
    return this.#byKey.has(key) || this.#byKey.has(ANY_KEY);
  }

  /** Sends an event that needs no checking. Returns whether anybody was subscribed to it. */
  broadcast(event: NostrEvent): boolean {
    const readers = this.#readersOf(event);
    this.#forward(event, readers);
    return readers.length > 0;
  }

  /** Returns the refusal, if any. The signature comes last: it costs more than all the rest. */
  #accept(value: unknown, fromThisMachine: boolean): string | undefined {
    const { data: event } = eventSchema.safeParse(value);
    if (!event) return 'invalid: this is not a well-formed event';
    if (event.kind !== NOSTR_CONNECT_KIND) return `blocked: this relay carries only kind ${NOSTR_CONNECT_KIND}`;
    if (event.tags.length > MAX_EVENT_TAGS) return `invalid: an event may have at most ${MAX_EVENT_TAGS} tags`;
    if (event.id !== eventId(event.pubkey, event)) return 'invalid: the id does not match the event';
    const readers = this.#readersOf(event);
    const host = this.host?.listensTo(event) ? this.host : undefined;
    if (!host && readers.length === 0) return 'mute: nobody is listening for this event';
    if (host && !host.admits(event)) return 'rate-limited: the signer is taking no more from this key for now';
    if (!verifyHash(event.id, event.pubkey, event.sig)) return 'invalid: the signature is wrong';
    this.#forward(event, readers);
    host?.receive(event, fromThisMachine);
    return undefined;
  }

  #readersOf(event: NostrEvent): Subscription[] {
    const keys = [ANY_KEY, ...tagValues(event, 'p')];
    const candidates = new Set(keys.flatMap((key) => [...(this.#byKey.get(key) ?? [])]));
    return [...candidates].filter(({ peer, filters }) => peer.isOpen && matchFilters(filters, event));
  }

  #forward(event: NostrEvent, readers: Subscription[]): void {
    if (readers.length === 0) return;
    const json = JSON.stringify(event);
    for (const { peer, id } of readers) peer.send(`["EVENT",${JSON.stringify(id)},${json}]`);
  }

  /** Returns the subscription or the refusal. */
  #subscribe(peer: Peer, id: string, values: unknown[], bytes: number): Subscription | string {
    const { limits } = this;
    const open = this.#byPeer.get(peer) ?? new Map<string, Subscription>();
    if (open.size >= limits.subscriptions)
      return `blocked: too many subscriptions; the limit is ${limits.subscriptions}`;
    if ([...open.values()].reduce((sum, other) => sum + other.bytes, bytes) > limits.filterBytes) {
      return `invalid: filters too large; the limit for a connection is ${limits.filterBytes} bytes`;
    }
    const { data: filters } = z.array(filterSchema).min(1).max(limits.filters).safeParse(values);
    if (!filters) return `invalid: a subscription has 1 to ${limits.filters} well-formed filters`;
    const relevant = filters.filter(({ kinds }) => kinds?.includes(NOSTR_CONNECT_KIND) ?? true);
    const keys = relevant.flatMap((filter) => filter['#p'] ?? ANY_KEY);
    const subscription = { peer, id, filters: relevant, keys, bytes };
    this.#byPeer.set(peer, open.set(id, subscription));
    for (const key of keys) this.#byKey.getOrInsertComputed(key, () => new Set()).add(subscription);
    return subscription;
  }

  #unsubscribe(subscription: Subscription | undefined): void {
    if (!subscription) return;
    this.#byPeer.get(subscription.peer)?.delete(subscription.id);
    for (const key of subscription.keys) {
      const readers = this.#byKey.get(key);
      if (readers?.delete(subscription) && readers.size === 0) this.#byKey.delete(key);
    }
  }
}
