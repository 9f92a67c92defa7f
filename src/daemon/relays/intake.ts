import { messageOf, OPENING } from '../../core/failure.js';
import { parseRequest } from '../../core/nip46/message.js';
import { cipherOf } from '../../core/nostr/cipher.js';
import { type NostrEvent, tagValues } from '../../core/nostr/event.js';
import { verifyEvent } from '../../core/nostr/schnorr.js';
import { Buckets } from '../../core/rates.js';
import { formatDuration } from '../../core/text/duration.js';
import type { Uses } from '../parts.js';
import { findToken } from '../store/clients.js';
import { hasOpenInvite, pairingOf } from '../store/relays.js';
import { wasSeen } from '../store/requests.js';
import { restoreGuard } from '../store/restores.js';
import { isTokenSecret } from '../store/tokens.js';
import { type Envelope, FRESHNESS_MS, type Unread } from './envelope.js';
import type { Network } from './network.js';
import { Recent } from './recent.js';
import type { Sightings } from './sightings.js';
import type { TransportKeys } from './transport-keys.js';

const PER_KEY = { burst: 20, perSecond: 0.5 };
const IN_ALL = { burst: 200, perSecond: 10 };
const PER_TOKEN = { burst: 500, perSecond: 100 };

/**
 * The events from unpaired keys that we will open: enough to tell an app that lost its key why it is refused.
 * A token's jobs all begin as strangers, and one with an old secret must not keep the others out. So many more of a
 * token's events are opened, only to see whether they hold its secret.
 */
export class StrangerBudget {
  readonly #perKey: Buckets;
  readonly #perToken: Buckets;
  readonly #inAll: Buckets;
  /** So that the database is asked once for each. */
  readonly #tokens = new Set<string>();

  constructor(
    now: () => number,
    private readonly hasOpenInvite: (transport: string) => boolean,
    private readonly isToken: (transport: string) => boolean,
  ) {
    this.#perKey = new Buckets(PER_KEY, now);
    this.#perToken = new Buckets(PER_TOKEN, now);
    this.#inAll = new Buckets(IN_ALL, now);
  }

  allows(transport: string): boolean {
    // A flood on other keys must not keep out an app that has an invite.
    return this.#perKey.has(transport) && (this.#inAll.has() || this.hasOpenInvite(transport));
  }

  spend(transport: string): void {
    this.#perKey.add(-1, transport);
    this.#inAll.add(-1);
  }

  /** For a stranger who turned out to hold an invite. */
  refund(transport: string): void {
    this.#perKey.add(1, transport);
    this.#inAll.add(1);
  }

  /** For an event that it no longer `allows`. */
  allowsLook(transport: string): boolean {
    if (!this.#tokens.has(transport) && this.isToken(transport)) this.#tokens.add(transport);
    return this.#tokens.has(transport) && this.#perToken.has(transport);
  }

  spendLook(transport: string): void {
    this.#perToken.add(-1, transport);
  }
}

const MIB = 1024 * 1024;
const CLIENT_LANE = { events: 10_000, bytes: 16 * MIB };
const STRANGER_LANE = { events: 256, bytes: MIB / 4 };
const ALL_LANES_BYTES = 64 * MIB;
/** A `connect` with the longest claims that we keep fits in this. */
const STRANGER_EVENT_BYTES = 16 * 1024;
/**
 * How long requests are opened for before they are signed and recorded, and sockets get their turn. A long slice
 * shares a disk sync among more requests, and a short one keeps other clients waiting less.
 */
const SLICE_MS = { alone: 4, inCompany: 1 };
const COMPANY_MS = 1000;

type IntakeParts = Uses<'store' | 'vault' | 'log' | 'now'> & {
  network: Network;
  transportKeys: TransportKeys;
  sightings: Sightings;
  unread: Unread;
};

interface Arrival {
  event: NostrEvent;
  transport: string;
  relay: string;
  /** Its signature has been checked already. */
  verified: boolean;
  bytes: number;
  arrivedAt: number;
}

interface Lane {
  arrivals: Arrival[];
  bytes: number;
}

function sizeOf({ content, tags }: NostrEvent): number {
  return tags.reduce((sum, tag) => tag.reduce((bytes, field) => bytes + field.length + 32, sum + 32), content.length);
}

/**
 * From relays' events to opened requests. Each client has a lane, which a token's keys share, and the lanes take turns, so one app's backlog
 * does not delay another. It has one for each relay, so a relay that forges its events fills only its own. The
 * strangers of a transport key share a lane. Nothing is opened while the vault is sealed.
 */
export class Intake {
  readonly #lanes = new Map<string, Lane>();
  /** Covers the time before an event is marked on disk, and a disk that takes no writes. */
  readonly #opened = new Recent<true>(5000);
  readonly #budget: StrangerBudget;
  readonly #predatesRestore: (createdAt: number, now: number) => boolean;
  #bytes = 0;
  #turn: NodeJS.Immediate | undefined;
  #stopped = false;
  #lastSender = '';
  #companyUntil = 0;

  /** `take` gets each opened request, and why it cannot be served just now, if it cannot. */
  constructor(
    private readonly parts: IntakeParts,
    private readonly take: (envelope: Envelope, overload?: string) => void,
  ) {
    const { store, network, now } = parts;
    this.#budget = new StrangerBudget(
      now,
      (transport) => hasOpenInvite(store, transport, now()),
      (transport) => findToken(store, transport) !== undefined,
    );
    this.#predatesRestore = restoreGuard(store, FRESHNESS_MS);
    network.admits = (event) => this.#admit(event) !== undefined;
  }

  receive(event: NostrEvent, relay: string, verified: boolean): void {
    const { vault, now } = this.parts;
    const admitted = this.#isCopy(event, relay) ? undefined : this.#admit(event);
    if (!admitted) return;
    const { transport, pairing } = admitted;
    const paired = pairing !== undefined;
    const arrival = { event, transport, relay, verified, bytes: sizeOf(event), arrivedAt: now() };
    if (paired && vault.state === 'sealed' && !this.#announce(arrival)) return;

    const key = paired ? `${pairing} ${relay}` : transport;
    const lane = this.#lanes.get(key) ?? { arrivals: [], bytes: 0 };
    const room = paired ? CLIENT_LANE : STRANGER_LANE;
    if (lane.arrivals.length >= room.events || lane.bytes >= room.bytes || this.#bytes >= ALL_LANES_BYTES) {
      if (paired && vault.state !== 'sealed') this.#open(arrival, 'too many requests at once: slow down and try again');
      return;
    }
    lane.arrivals.push(arrival);
    lane.bytes += arrival.bytes;
    this.#bytes += arrival.bytes;
    this.#lanes.set(key, lane);
    this.resume();
  }

  /** Works through what is waiting, if the vault allows. */
  resume(): void {
    if (this.#stopped || this.#lanes.size === 0 || this.parts.vault.state === 'sealed') return;
    this.#turn ??= setImmediate(() => this.parts.store.reading(() => this.#work()));
  }

  stop(): void {
    this.#stopped = true;
    clearImmediate(this.#turn);
  }

  #work(): void {
    this.#turn = undefined;
    const start = performance.now();
    const end = start + (start < this.#companyUntil ? SLICE_MS.inCompany : SLICE_MS.alone);
    // A lane that is put back goes to the end of the map, and this loop comes to it again after the others.
    for (const [key, lane] of this.#lanes) {
      const arrival = lane.arrivals.shift() as Arrival;
      lane.bytes -= arrival.bytes;
      this.#bytes -= arrival.bytes;
      this.#lanes.delete(key);
      if (lane.arrivals.length > 0) this.#lanes.set(key, lane);
      if (arrival.event.pubkey !== this.#lastSender) this.#companyUntil = start + COMPANY_MS;
      this.#lastSender = arrival.event.pubkey;
      this.#open(arrival);
      if (performance.now() > end) break;
    }
    this.resume();
  }

  /** `undefined` for an event that is not for us, or is past the strangers' budget. No curve arithmetic is done. */
  #admit(event: NostrEvent): { transport: string; pairing: number | undefined } | undefined {
    const transport = tagValues(event, 'p').find((pubkey) => this.parts.network.serves(pubkey));
    if (!transport || this.#stopped) return undefined;
    const pairing = pairingOf(this.parts.store, transport, event.pubkey);
    const admitted = pairing !== undefined || (sizeOf(event) <= STRANGER_EVENT_BYTES && this.#mayOpen(transport));
    return admitted ? { transport, pairing } : undefined;
  }

  #mayOpen(transport: string): boolean {
    return this.#budget.allows(transport) || this.#budget.allowsLook(transport);
  }

  /** Makes known that a request waits for the sealed vault, unless it is a replay. False for a forged event. */
  #announce(arrival: Arrival): boolean {
    const { event } = arrival;
    const { store, unread } = this.parts;
    arrival.verified ||= verifyEvent(event);
    if (!arrival.verified) return false;
    const isReplay = wasSeen(store, { eventId: event.id, createdAt: event.created_at }) || this.#restoreFault(arrival);
    if (!isReplay) unread.add(event);
    return true;
  }

  #isCopy({ id }: NostrEvent, relay: string): boolean {
    const isCopy = this.#opened.get(id) === true;
    if (isCopy) this.parts.sightings.heardAgain(id, relay);
    return isCopy;
  }

  #isPaired({ transport, event }: Pick<Arrival, 'transport' | 'event'>): boolean {
    return pairingOf(this.parts.store, transport, event.pubkey) !== undefined;
  }

  #open(arrival: Arrival, refusal?: string): void {
    const { event, transport, relay } = arrival;
    const { store, transportKeys, log } = this.parts;
    const { id: eventId, created_at: createdAt, pubkey: client } = event;
    let stranger = true;
    try {
      if (this.#isCopy(event, relay) || wasSeen(store, { eventId, createdAt })) return;
      stranger = !this.#isPaired(arrival);
      const onlyLooks = stranger && !this.#budget.allows(transport);
      if (onlyLooks && !this.#budget.allowsLook(transport)) return;
      if (onlyLooks) this.#budget.spendLook(transport);
      else if (stranger) this.#budget.spend(transport);
      // Only a verified event counts as opened, or a forged copy could shut out the real one.
      if (!arrival.verified && !verifyEvent(event)) return;
      this.#opened.set(eventId, true);

      const cipher = cipherOf(event.content);
      const message = parseRequest(transportKeys.channel(transport, client).decrypt(cipher, event.content));
      if (!message) return;
      if (onlyLooks && !(message.method === 'connect' && isTokenSecret(store, transport, message.params[1] ?? '')))
        return;
      message.fault ??= this.#clockFault(arrival) ?? this.#restoreFault(arrival);
      const from = {
        eventId,
        createdAt,
        heardAt: arrival.arrivedAt,
        messageId: message.id,
        cipher,
        transport,
        client,
        relay,
      };
      this.take({ from, message }, refusal);
      if (stranger && !onlyLooks && this.#isPaired(arrival)) this.#budget.refund(transport);
    } catch (error) {
      log[stranger ? 'debug' : 'warn']({ client }, `dropped an event: ${messageOf(error)}`);
    }
  }

  #restoreFault({ event }: Arrival): string | undefined {
    if (!this.#predatesRestore(event.created_at * 1000, this.parts.now())) return undefined;
    return 'the bunker was restored from a backup and may have answered this already: send it again';
  }

  #clockFault({ event, arrivedAt }: Arrival): string | undefined {
    const ahead = event.created_at * 1000 - this.parts.now();
    if (Math.abs(ahead) <= FRESHNESS_MS) return undefined;
    if (Math.abs(event.created_at * 1000 - arrivedAt) <= FRESHNESS_MS) {
      return `${OPENING.tooOld} while the bunker was locked: send it again`;
    }
    const gap = `${formatDuration(Math.abs(ahead))} ${ahead > 0 ? 'ahead of' : 'behind'}`;
    return `${OPENING.misdated} ${gap} the bunker's clock: set the right time on both devices`;
  }
}
