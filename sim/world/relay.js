import { clock, SECOND } from '../core/clock.js';
import { Spells } from '../core/spells.js';
import { matches } from './filter.js';
import { Session } from './session.js';

const MAX_REPLAYED = 500;

/** A relay's events and subscribers. The daemon reaches it through a `Session`, and apps directly. */
export class Relay {
  trouble = new Spells();
  sessions = new Set();
  apps = new Set();
  dialled = 0;
  /** How wrong its clock is, in seconds. */
  skew = 0;
  /** An event `to` one key that is too large for the daemon, and that it replays `until` then. */
  giant = { until: 0 };
  /** When the owner had it `removed`. */
  standing = new Spells();
  #random;
  #busyUntil = 0;
  /** By id, oldest first. */
  #kept = new Map();

  constructor(name, habits, random) {
    this.name = name;
    this.url = `wss://${name}.test`;
    this.habits = habits;
    this.#random = random;
  }

  get isUp() {
    return !this.trouble.has('down', 'unreachable');
  }

  /** Whether its habits let the bunker serve this app here at all. An identity's key never logs in to a relay. */
  suits({ sameKey }) {
    return !this.habits.paid && !(sameKey && this.habits.auth);
  }

  /** Whether it lets the bunker serve this app at this moment. */
  serves(app) {
    const isLeft = this.standing.has('removed') && ![...this.sessions].some((it) => it.isSubscribedFor(app.signer));
    return this.suits(app) && this.isUp && !this.trouble.has('refusing', 'wrong-clock') && !isLeft;
  }

  /** After `relay remove`, the daemon has to stay only for the apps that know no other relay that could do. */
  mayBeLeft(appRelays, since) {
    return !this.standing.clear(since) && appRelays.some((other) => other !== this && !other.habits.paid);
  }

  drawLatency() {
    return this.#random.between(this.habits.latencyMs, 2 * this.habits.latencyMs);
  }

  accept(socket) {
    return this.isUp ? new Session(this, socket, this.#random.bytes(8).toString('hex')) : undefined;
  }

  /** Returns the words of its refusal, or nothing if it takes the event. */
  publish(event) {
    const { maxBytes, maxAgeS, maxAheadS, mutes, keepsMs, words } = this.habits;
    const bytes = JSON.stringify(event).length;
    const ahead = event.created_at - (clock.date + this.skew);
    if (bytes > maxBytes) return `invalid: event too large: ${bytes}`;
    if (ahead > maxAheadS) return words.early;
    if (-ahead > maxAgeS) return words.late;
    if (this.#stored().has(event.id)) return 'duplicate: have this event';
    if (keepsMs > 0) this.#kept.set(event.id, { event, until: clock.now + keepsMs });
    const listeners = [...this.sessions, ...this.apps].filter((listener) => listener.offer(event, this));
    return mutes && listeners.length === 0 ? 'mute: no one was listening for this' : undefined;
  }

  /** What a new subscription is sent before EOSE. */
  replay(filter) {
    const found = [...this.#stored().values()].flatMap(({ event }) => (matches(filter, event) ? event : []));
    found.sort((a, b) => b.created_at - a.created_at || (a.id < b.id ? -1 : 1));
    return found.slice(0, Math.min(filter.limit ?? MAX_REPLAYED, MAX_REPLAYED));
  }

  /** Counts one of the bunker's events against its rate, which allows a burst of four seconds' worth. */
  isFlooded() {
    const busyUntil = Math.max(this.#busyUntil, clock.now) + SECOND / this.habits.eventsPerSecond;
    if (busyUntil > clock.now + 4 * SECOND) return true;
    this.#busyUntil = busyUntil;
    return false;
  }

  #stored() {
    for (const [id, { until }] of this.#kept) {
      if (until > clock.now) break;
      this.#kept.delete(id);
    }
    return this.#kept;
  }
}
