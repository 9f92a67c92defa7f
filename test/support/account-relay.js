// A relay that stores events, and the accounts that live on it.
import { once } from 'node:events';
import { matchFilter } from 'nostr-tools/filter';
import { WebSocketServer } from 'ws';
import { generateKeyPair, signEvent } from '../../dist/core/nostr/schnorr.js';
import { people } from '../policy/fixtures.js';
import { nowSeconds } from './app.js';
import { onCleanup } from './home.js';

/** It keeps every version and checks nothing. Its fields say how it misbehaves. */
export class AccountRelay {
  events = [];
  /** Every frame that it has been sent. */
  frames = [];
  connections = 0;
  /** The most that one REQ is answered with, newest first. */
  cap = 500;
  /** Sent in answer to every REQ, whatever it asks for. */
  extras = [];
  demandsAuth = false;
  /** Its words to every EVENT, in place of taking it. */
  refusal;
  /** While this is a list, answers wait in it until `release`. */
  held;
  onPublish = () => {};
  #subscriptions = new Map();

  static async start(events = []) {
    const relay = new AccountRelay();
    relay.events.push(...events);
    relay.server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
    relay.server.on('connection', (ws) => relay.#serve(ws));
    await once(relay.server, 'listening');
    relay.url = `ws://127.0.0.1:${relay.server.address().port}`;
    onCleanup(() => relay.close());
    return relay;
  }

  get open() {
    return this.server.clients.size;
  }

  get filters() {
    return this.frames.flatMap(([type, , ...filters]) => (type === 'REQ' ? filters : []));
  }

  /** Stores it and tells the subscribers. To store it behind their backs, push it to `events`. */
  announce(event) {
    this.events.push(event);
    for (const [ws, subscriptions] of this.#subscriptions) {
      for (const [id, filters] of subscriptions) {
        if (filters.some((filter) => matchFilter(filter, event))) ws.send(JSON.stringify(['EVENT', id, event]));
      }
    }
  }

  closeSubscriptions() {
    for (const [ws, subscriptions] of this.#subscriptions) {
      for (const id of subscriptions.keys()) ws.send(JSON.stringify(['CLOSED', id, 'error: shutting down']));
      subscriptions.clear();
    }
  }

  release() {
    const { held } = this;
    this.held = undefined;
    for (const answer of held) answer();
  }

  async close() {
    for (const ws of this.server.clients) ws.terminate();
    await new Promise((resolve) => this.server.close(resolve));
  }

  #serve(ws) {
    const send = (...frame) => ws.send(JSON.stringify(frame));
    const subscriptions = new Map();
    this.connections++;
    this.#subscriptions.set(ws, subscriptions);
    ws.on('error', () => {}).on('close', () => this.#subscriptions.delete(ws));
    if (this.demandsAuth) send('AUTH', 'challenge');
    ws.on('message', async (data) => {
      const frame = JSON.parse(data);
      const [type, first, ...filters] = frame;
      this.frames.push(frame);
      if (type === 'CLOSE') subscriptions.delete(first);
      if (type === 'EVENT') {
        await this.onPublish(first);
        if (!this.refusal) this.announce(first);
        send('OK', first.id, !this.refusal, this.refusal ?? '');
      }
      if (type !== 'REQ') return;
      if (this.demandsAuth) return send('CLOSED', first, 'auth-required: members only');
      subscriptions.set(first, filters);
      const answer = () => {
        for (const event of [...this.extras, ...this.#stored(filters)]) send('EVENT', first, event);
        send('EOSE', first);
      };
      if (this.held) this.held.push(answer);
      else answer();
    });
  }

  #stored(filters) {
    const newest = this.events.toSorted((a, b) => b.created_at - a.created_at);
    const found = new Set(filters.flatMap((it) => newest.filter((event) => matchFilter(it, event)).slice(0, it.limit)));
    return newest.filter((event) => found.has(event)).slice(0, this.cap);
  }
}

/** Someone with a key, who signs elsewhere. `age` is in seconds. */
export function newPerson() {
  const key = generateKeyPair();
  const sign = (kind, { age = 3600, ...fields } = {}) =>
    signEvent({ kind, created_at: nowSeconds() - age, content: '', tags: [], ...fields }, key);
  return {
    pubkey: key.pubkey,
    secret: Buffer.from(key.secret).toString('hex'),
    sign,
    profile: (fields, age) => sign(0, { content: JSON.stringify(fields), age }),
    follows: (count, age) => sign(3, { tags: people(count, 1), age }),
  };
}

let imported = 0;

/** A new person, whose key is imported into a running home under `name`. */
export async function importedPerson(home) {
  const person = { ...newPerson(), name: `person${++imported}` };
  await home.call('key.import', { name: person.name, secret: person.secret });
  return person;
}
