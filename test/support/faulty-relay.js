import { once } from 'node:events';
import { matchFilters } from 'nostr-tools/filter';
import { verifyEvent } from 'nostr-tools/pure';
import { WebSocketServer } from 'ws';

/**
 * A loopback relay that behaves until a test tells it not to. It checks no signature but AUTH's, so that tests can
 * pass forgeries through it.
 *
 * `onEvent(event, peer)` and `onReq(filters, peer, id)` return a refusal's words, `false` to stay silent, or nothing.
 * `auth` is 'many' (every key that authenticates counts), 'last' or 'first' (one key a connection); it binds only
 * the keys for which `guards(key)` holds. With `filters`, a connection that has authenticated any key is refused
 * nothing, and is shown only that key's events. `replay` keeps events and repeats them to each new REQ, as strfry
 * does: newest first, and `replayLimit` at most. One that `swallows` says that it took an event, and delivers none.
 */
export class FaultyRelay {
  peers = new Set();
  /** Every frame received, and every event accepted. */
  frames = [];
  events = [];
  connections = 0;
  guards = () => true;
  answersPings = true;
  sendsOk = true;
  replayLimit = 500;
  endsEmptyReplay = true;

  static async start(options = {}) {
    const relay = Object.assign(new FaultyRelay(), options);
    await relay.listen();
    return relay;
  }

  async listen() {
    const { port = 0, maxPayload, verifyClient } = this;
    this.server = new WebSocketServer({ host: '127.0.0.1', port, autoPong: false, maxPayload, verifyClient });
    this.server.on('connection', (ws, request) => this.#welcome(ws, request));
    await once(this.server, 'listening');
    this.port = this.server.address().port;
    this.url = `ws://127.0.0.1:${this.port}`;
  }

  async close() {
    this.hangUp();
    await new Promise((resolve) => this.server.close(resolve));
  }

  async restart() {
    await this.close();
    await this.listen();
  }

  hangUp() {
    for (const peer of this.peers) peer.ws.terminate();
    this.peers.clear();
  }

  /** Leaves the present sockets half-open: nothing more is answered on them, and they are never closed. */
  goSilent() {
    for (const peer of this.peers) peer.silent = true;
    this.forgetSubscriptions();
  }

  /** Ends the subscriptions that hear `key`, or all: with CLOSED if there are words, and otherwise unannounced. */
  forgetSubscriptions(words, key) {
    for (const peer of this.peers) {
      for (const [id, filters] of peer.subscriptions) {
        if (key && !keysOf(filters).includes(key)) continue;
        peer.subscriptions.delete(id);
        if (words) peer.send('CLOSED', id, words);
      }
    }
  }

  hears(key) {
    return [...this.peers].some((peer) => [...peer.subscriptions.values()].some((f) => keysOf(f).includes(key)));
  }

  sent(type) {
    return this.frames.filter((frame) => frame[0] === type);
  }

  /** Passes an event to its subscribers, and returns how many there were. */
  deliver(event) {
    let count = 0;
    for (const peer of this.peers) {
      for (const [id, filters] of peer.subscriptions) {
        if (!this.#shows(peer, filters, event)) continue;
        peer.send('EVENT', id, event);
        count++;
      }
    }
    return count;
  }

  #welcome(ws, request) {
    const peer = {
      ws,
      host: request.headers.host,
      subscriptions: new Map(),
      keys: new Set(),
      challenge: `challenge-${++this.connections}`,
      send: (...frame) => peer.silent || ws.send(JSON.stringify(frame)),
    };
    this.peers.add(peer);
    ws.on('error', () => {});
    ws.on('close', () => this.peers.delete(peer));
    ws.on('ping', () => this.answersPings && !peer.silent && ws.pong());
    ws.on('message', (data) => peer.silent || this.#receive(peer, JSON.parse(data)));
    if (this.auth && !this.challengesLate) peer.send('AUTH', peer.challenge);
  }

  #receive(peer, frame) {
    const [type, first, ...filters] = frame;
    this.frames.push(frame);
    if (type === 'CLOSE') peer.subscriptions.delete(first);
    if (type === 'AUTH') this.#authenticate(peer, first);
    if (type === 'REQ') {
      const refusal = this.#demand(peer, keysOf(filters)) ?? this.onReq?.(filters, peer, first);
      if (refusal) peer.send('CLOSED', first, refusal);
      if (refusal !== undefined) return;
      peer.subscriptions.set(first, filters);
      const stored = this.replay ? this.events.filter((event) => this.#shows(peer, filters, event)) : [];
      stored.reverse().sort((a, b) => b.created_at - a.created_at);
      for (const event of stored.slice(0, filters[0].limit ?? this.replayLimit)) peer.send('EVENT', first, event);
      if (this.endsEmptyReplay || filters[0].limit !== 0) peer.send('EOSE', first);
    }
    if (type === 'EVENT') {
      const refusal = this.#demand(peer, [first.pubkey]) ?? this.onEvent?.(first, peer);
      if (refusal) peer.send('OK', first.id, false, refusal);
      if (refusal !== undefined) return;
      if (!this.swallows) {
        this.events.push(first);
        this.deliver(first);
      }
      if (this.sendsOk) peer.send('OK', first.id, true, '');
    }
  }

  #shows(peer, filters, event) {
    const isHidden = ([name, key]) => name === 'p' && this.guards(key) && !peer.keys.has(key);
    return matchFilters(filters, event) && !(this.filters && event.tags.some(isHidden));
  }

  #demand(peer, keys) {
    if (this.filters && peer.keys.size > 0) return undefined;
    if (!this.auth || keys.every((key) => peer.keys.has(key) || !this.guards(key))) return undefined;
    if (this.challengesLate) setImmediate(() => peer.send('AUTH', peer.challenge));
    return this.restricts && peer.keys.size > 0 ? 'restricted: not your key' : 'auth-required: who are you?';
  }

  #authenticate(peer, event) {
    const tags = Object.fromEntries(event.tags);
    const valid = event.kind === 22242 && tags.challenge === peer.challenge && tags.relay === this.url;
    const accepted = valid && verifyEvent(event) && !(this.auth === 'first' && peer.keys.size > 0);
    if (accepted && this.auth === 'last') peer.keys.clear();
    if (accepted) peer.keys.add(event.pubkey);
    if (!this.ignoresAuthOk) peer.send('OK', event.id, accepted, accepted ? '' : 'invalid: not accepted');
  }
}

const keysOf = (filters) => filters.flatMap((filter) => filter['#p'] ?? []);
