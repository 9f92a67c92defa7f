import { cipherOf, decrypt, encrypt, sharedX } from '../../dist/core/nostr/cipher.js';
import { signEvent } from '../../dist/core/nostr/schnorr.js';
import { clock, SECOND } from '../core/clock.js';
import { Spells } from '../core/spells.js';
import { trace } from '../core/trace.js';
import { redated } from './asks.js';
import { matches } from './filter.js';

const KIND = 24133;

function sharedWith(key, pubkey) {
  key.shared ??= {};
  key.shared[pubkey] ??= sharedX(key.secret, pubkey);
  return key.shared[pubkey];
}

export const openMessage = (key, { pubkey, content }) =>
  JSON.parse(decrypt(cipherOf(content), sharedWith(key, pubkey), content));

/** A NIP-46 client: one pairing, as the app sees it. */
export class App {
  /** `pairing`, `paired` or `gone`. */
  state = 'pairing';
  /** The first address that it was given or heard from. It never takes another. */
  signer;
  relays = [];
  /** When it was `asleep`, or `moved` to other relays, and so may have missed a reply. */
  absences = new Spells();
  #world;
  #random;
  #since = 0;
  #waiting = new Map();

  /** Apps that are given the same `key` are like two uses of nak on one machine. A job's `grantee` is its token. */
  constructor(world, random, { name, key, sameKey, grantee = this }) {
    this.#world = world;
    this.#random = random;
    Object.assign(this, { name, key, sameKey, grantee, identity: world.identity });
    this.secret = random.bytes(8).toString('hex');
    this.habits = {
      cipher: random.chance(0.2) ? 'nip04' : 'nip44',
      skewS: random.chance(0.3) ? random.between(-50, 240) : 0,
      patienceMs: random.pick([15, 30, 30]) * SECOND,
      retry: random.pick(['never', 'same event', 'new event', 'new date']),
      takesOneRelay: random.chance(0.3),
      switches: random.chance(0.6),
      sleeps: random.chance(0.6),
    };
  }

  get date() {
    return clock.date + this.habits.skewS;
  }

  get isAwake() {
    return !this.absences.has('asleep');
  }

  listenOn(relays) {
    if (relays.length === this.relays.length && relays.every((relay) => this.relays.includes(relay))) return;
    for (const relay of this.relays) relay.apps.delete(this);
    for (const relay of relays) relay.apps.add(this);
    this.relays = relays;
    this.absences.mark('moved');
    this.#since = this.date;
    trace.note(this.name, `listens on [${relays.map(({ name }) => name)}]`);
  }

  takeUri(text) {
    const { host, searchParams } = new URL(text);
    this.signer = host;
    this.secret = searchParams.get('secret');
    this.follow(searchParams.getAll('relay'));
  }

  /** Takes the relays of an invite or of `switch_relays`. */
  follow(urls) {
    this.listenOn(urls.slice(0, this.habits.takesOneRelay ? 1 : undefined).map((url) => this.#world.relayAt(url)));
  }

  async sleep(ms) {
    trace.note(this.name, `sleeps for ${ms} ms`);
    const wake = this.absences.begin('asleep');
    await clock.sleep(ms);
    wake();
    this.#since = this.date;
  }

  /** Resolves to the answer, or to nothing once it has given up. */
  async call(what) {
    const { retry, patienceMs } = this.habits;
    const ask = this.#world.books.open(this, what);
    let request = this.#compose(ask);
    for (let tries = 1; ; tries++) {
      this.#publish(request);
      const answer = await this.#answerTo(request, patienceMs);
      if (answer || retry === 'never' || tries === 3 || !this.isAwake || this.state === 'gone') return answer;
      if (retry === 'new event') request = this.#compose(ask);
      if (retry === 'new date') request = this.#compose(ask, redated(ask, this.date));
    }
  }

  /** Sends a request and does not wait. Returns it. */
  post(what) {
    const request = this.#compose(this.#world.books.open(this, what));
    this.#publish(request);
    return request;
  }

  /** From a relay. Returns whether it was subscribed to this event. */
  offer(event, relay) {
    // Before it has an address, its `since` could hide a greeting, which no signer could do anything about.
    const filter = { kinds: [KIND], '#p': [this.key.pubkey], since: this.signer ? this.#since : 0 };
    if (!this.isAwake || !matches(filter, event)) return false;
    clock.after(relay.drawLatency(), () => this.#receive(event));
    return true;
  }

  #compose(ask, params = ask.params) {
    const { key, signer } = this;
    const id = this.#random.bytes(8).toString('hex');
    const message = JSON.stringify({ id, method: ask.method, params });
    const content = encrypt(this.habits.cipher, sharedWith(key, signer), message);
    const event = signEvent({ kind: KIND, created_at: this.date, tags: [['p', signer]], content }, key);
    trace.note(this.name, `asks ${ask.scope ?? ask.method} as ${id} in ${event.id}`);
    return this.#world.books.sent(ask, { id, params, event });
  }

  #publish(request) {
    const isFirst = clock.now === request.sentAt;
    for (const relay of this.relays) {
      clock.after(relay.drawLatency(), () => {
        const refusal = relay.isUp ? relay.publish(request.event) : 'down';
        // With `mute:` the relay is in order, and it is the bunker that should have been listening.
        if (isFirst && (!refusal || refusal.startsWith('mute:'))) request.takenBy.push(relay);
      });
    }
  }

  #answerTo({ id }, patienceMs) {
    return new Promise((resolve) => {
      this.#waiting.set(id, resolve);
      clock.after(patienceMs, resolve);
    }).finally(() => this.#waiting.delete(id));
  }

  #receive(event) {
    if (this.signer && event.pubkey !== this.signer) return;
    const message = openMessage(this.key, event);
    if (!this.signer && message.result === this.secret) this.signer = event.pubkey;
    const request = this.#world.books.requests.get(message.id);
    if (request?.ask.app !== this) return;
    trace.note(this.name, `has for ${message.id}: ${message.error ?? 'a result'}`);
    this.#world.checks.answers.received(request, message);
    this.#waiting.get(message.id)?.(message);
  }
}
