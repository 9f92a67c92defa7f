// Apps for tests: nostr-tools' published client, and a bare one that shows and sends exactly what is on the wire.
import { randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import * as nip04 from 'nostr-tools/nip04';
import * as nip44 from 'nostr-tools/nip44';
import { BunkerSigner, parseBunkerInput } from 'nostr-tools/nip46';
import { SimplePool, useWebSocketImplementation } from 'nostr-tools/pool';
import { generateSecretKey, getEventHash, getPublicKey, verifyEvent } from 'nostr-tools/pure';
import { signSchnorr, verifySchnorr } from 'tiny-secp256k1';
import WebSocket from 'ws';
import { onCleanup, until } from './home.js';

useWebSocketImplementation(WebSocket);

export const nowSeconds = () => Math.floor(Date.now() / 1000);

export const note = (content = 'hello', fields = {}) => ({
  kind: 1,
  created_at: nowSeconds(),
  content,
  tags: [],
  ...fields,
});

/** Checks a copy: nostr-tools remembers on the object that it has verified it. */
export const isSignedBy = (event, pubkey) => event.pubkey === pubkey && verifyEvent(JSON.parse(JSON.stringify(event)));

export function newPool() {
  const pool = new SimplePool();
  onCleanup(() => pool.destroy());
  return pool;
}

/** A `BunkerSigner` for an invite's URI, not yet connected. Its own key is `clientPubkey`. */
export async function signerFor(uri, secretKey = generateSecretKey()) {
  const signer = BunkerSigner.fromBunker(secretKey, await parseBunkerInput(uri), { pool: newPool(), timeout: 90_000 });
  return Object.assign(signer, { clientPubkey: getPublicKey(secretKey) });
}

/** A connected `BunkerSigner`. `terms` are the control API's for an invite: `{allow, preset, key, name, sameKey}`. */
export async function pairedSigner(home, terms = {}, metadata = undefined) {
  const signer = await signerFor((await home.call('invite', terms)).uri);
  await signer.connect(metadata);
  return signer;
}

// Tests send thousands of messages, so libsecp256k1 signs and checks their envelopes, at a fraction of nostr-tools' cost.
const bytes = (hex) => Buffer.from(hex, 'hex');

function signEnvelope(unsigned, secretKey) {
  const id = getEventHash(unsigned);
  return { ...unsigned, id, sig: Buffer.from(signSchnorr(bytes(id), secretKey, randomBytes(32))).toString('hex') };
}

function isGenuine(event) {
  try {
    return event.id === getEventHash(event) && verifySchnorr(bytes(event.id), bytes(event.pubkey), bytes(event.sig));
  } catch {
    return false;
  }
}

export class WireApp {
  /** Every message that it has received, decrypted: `{message, cipher, event, relay}`. */
  received = [];
  #sockets = [];
  #keys = new Map();

  constructor(secretKey = generateSecretKey()) {
    this.secretKey = secretKey;
    this.pubkey = getPublicKey(secretKey);
    onCleanup(() => this.close());
  }

  /** Listens on an invite's relays, without sending `connect`. */
  static async forInvite(uri, secretKey) {
    const { pubkey, relays, secret } = await parseBunkerInput(uri);
    const app = Object.assign(new WireApp(secretKey), { signer: pubkey, secret });
    await app.listen(relays);
    return app;
  }

  static async paired(home, terms = {}) {
    const app = await WireApp.forInvite((await home.call('invite', terms)).uri);
    await app.result('connect', [app.signer, app.secret]);
    return app;
  }

  /** Opens new sockets, to these relays or to the same ones again, and waits for each EOSE. */
  async listen(relays = this.relays) {
    this.close();
    this.relays = relays;
    this.#sockets = await Promise.all(relays.map((url) => this.#subscribe(url)));
  }

  close() {
    for (const socket of this.#sockets) socket.terminate();
  }

  /** The signed event that carries `message`, an object or text. */
  seal(message, { cipher = 'nip44', createdAt = nowSeconds(), tags = [] } = {}) {
    const text = typeof message === 'string' ? message : JSON.stringify(message);
    const content =
      cipher === 'nip04'
        ? nip04.encrypt(this.secretKey, this.signer, text)
        : nip44.encrypt(text, this.#keyFor(this.signer));
    return signEnvelope(
      { pubkey: this.pubkey, kind: 24133, created_at: createdAt, tags: [['p', this.signer], ...tags], content },
      this.secretKey,
    );
  }

  publish(event) {
    for (const socket of this.#sockets) socket.send(JSON.stringify(['EVENT', event]));
  }

  /** Sends a request and returns its id. */
  send(method, params = [], { id = randomUUID(), ...options } = {}) {
    this.publish(this.seal({ id, method, params }, options));
    return id;
  }

  async answerTo(id) {
    return (await until(() => this.received.find(({ message }) => message.id === id), `the answer to ${id}`)).message;
  }

  /** The whole answer, error or not. */
  request(method, params, options) {
    return this.answerTo(this.send(method, params, options));
  }

  /** The result. Rejects on an error. */
  async result(method, params, options) {
    const answer = await this.request(method, params, options);
    if ('error' in answer) throw new Error(answer.error);
    return answer.result;
  }

  async sign(template, options) {
    return JSON.parse(await this.result('sign_event', [JSON.stringify(template)], options));
  }

  #keyFor(pubkey) {
    if (!this.#keys.has(pubkey)) this.#keys.set(pubkey, nip44.getConversationKey(this.secretKey, pubkey));
    return this.#keys.get(pubkey);
  }

  async #subscribe(relay) {
    const socket = new WebSocket(relay);
    await once(socket, 'open');
    socket.on('error', () => {});
    await new Promise((resolve) => {
      socket.on('message', (data) => {
        const [type, , event] = JSON.parse(data);
        if (type === 'EOSE') resolve();
        if (type === 'EVENT' && isGenuine(event)) this.#open(event, relay);
      });
      socket.send(JSON.stringify(['REQ', 'answers', { kinds: [24133], '#p': [this.pubkey] }]));
    });
    return socket;
  }

  #open(event, relay) {
    const cipher = event.content.includes('?iv=') ? 'nip04' : 'nip44';
    const text =
      cipher === 'nip04'
        ? nip04.decrypt(this.secretKey, event.pubkey, event.content)
        : nip44.decrypt(event.content, this.#keyFor(event.pubkey));
    this.received.push({ message: JSON.parse(text), cipher, event, relay });
  }
}
