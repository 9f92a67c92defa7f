import { clock } from '../core/clock.js';
import { matches, recipientOf } from './filter.js';

/** A relay's side of one connection from the daemon: NIP-01 and NIP-42, by that relay's habits. */
export class Session {
  open = true;
  #relay;
  #habits;
  #challenge;
  #subscriptions = new Map();
  #authenticated = new Set();
  #heardAt = clock.now;

  constructor(relay, socket, challenge) {
    this.#relay = relay;
    this.#habits = relay.habits;
    this.#challenge = challenge;
    this.socket = socket;
    relay.sessions.add(this);
    this.#hangUpWhenIdle();
  }

  greet() {
    if (this.#habits.auth) this.#send('AUTH', this.#challenge);
  }

  pinged() {
    if (!this.#habits.answersPings) return;
    this.#heardAt = clock.now;
    this.socket.pong();
  }

  receive(text) {
    this.#heardAt = clock.now;
    const [type, first, ...rest] = JSON.parse(text);
    if (type === 'REQ') this.#subscribe(first, rest);
    if (type === 'CLOSE') this.#subscriptions.delete(first);
    if (type === 'AUTH') this.#acknowledge(first, this.#authenticate(first));
    if (type === 'EVENT') this.#acknowledge(first, this.#whyNotWrite(first) ?? this.#relay.publish(first));
  }

  /** Returns whether it was subscribed to this event. */
  offer(event) {
    if (!this.#mayRead(recipientOf(event))) return false;
    const ids = [...this.#subscriptions].filter(([, filters]) => filters.some((filter) => matches(filter, event)));
    for (const [id] of ids) this.#send('EVENT', id, event);
    return ids.length > 0;
  }

  isSubscribedFor(key) {
    return [...this.#subscriptions.values()].flat().some((filter) => filter['#p']?.includes(key));
  }

  dropSubscriptions({ silently }) {
    if (!silently)
      for (const id of this.#subscriptions.keys()) this.#send('CLOSED', id, 'error: shutting down idle subscription');
    this.#subscriptions.clear();
  }

  hangUp(code) {
    this.socket.hangUp(code);
    this.end();
  }

  /** Leaves the daemon with a half-open socket. */
  vanish() {
    this.socket.sever();
    this.end();
  }

  end() {
    this.open = false;
    this.#relay.sessions.delete(this);
  }

  #subscribe(id, filters) {
    this.#subscriptions.delete(id);
    const refusal = this.#whyNotRead(filters.flatMap((filter) => filter['#p'] ?? []));
    if (refusal) return this.#send('CLOSED', id, refusal);
    this.#subscriptions.set(id, filters);
    const wantsStored = filters.some(({ limit }) => limit !== 0);
    const { to, until } = this.#relay.giant;
    const isGiantWanted = wantsStored && clock.now < until && filters.some((filter) => filter['#p']?.includes(to));
    if (isGiantWanted) return this.socket.deliverTooMuch();
    for (const event of filters.flatMap((filter) => this.#relay.replay(filter))) {
      if (this.#mayRead(recipientOf(event))) this.#send('EVENT', id, event);
    }
    if (wantsStored || this.#habits.endsEmptyQueries) this.#send('EOSE', id);
  }

  #whyNotRead(keys) {
    const { auth, maxSubscriptions, maxFilterKeys } = this.#habits;
    const isLetIn = auth === 'one-key' ? this.#authenticated.size > 0 : keys.every((key) => this.#mayRead(key));
    if (this.#subscriptions.size >= maxSubscriptions) return 'error: too many subscriptions';
    if (keys.length > maxFilterKeys) return 'invalid: filter has too many tag values';
    return isLetIn ? undefined : 'auth-required: this kind is served only to its recipient';
  }

  #mayRead(key) {
    return this.#authenticated.has(key) || (this.#habits.auth !== 'read' && this.#habits.auth !== 'one-key');
  }

  #whyNotWrite({ pubkey }) {
    const { auth, paid, words } = this.#habits;
    if (auth === 'write' && !this.#authenticated.has(pubkey)) return 'auth-required: log in to write';
    if (paid || this.#relay.trouble.has('refusing')) return words.unpaid;
    return this.#relay.isFlooded() ? 'rate-limited: slow down' : undefined;
  }

  #authenticate({ pubkey, tags }) {
    if (!tags.some(([name, value]) => name === 'challenge' && value === this.#challenge))
      return 'invalid: wrong challenge';
    if (this.#habits.auth === 'one-key' && this.#authenticated.size > 0) return 'error: already authenticated';
    this.#authenticated.add(pubkey);
  }

  #acknowledge({ id }, refusal = '') {
    this.#send('OK', id, refusal === '' || refusal.startsWith('duplicate:'), refusal);
  }

  #send(...frame) {
    this.socket.deliver(JSON.stringify(frame));
  }

  #hangUpWhenIdle() {
    const left = this.#heardAt + this.#habits.idleMs - clock.now;
    if (left <= 0) this.hangUp(1001);
    else clock.after(left, () => this.open && this.#hangUpWhenIdle());
  }
}
