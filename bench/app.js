// The load: an app whose requests are signed before the clock starts, and whose replies are checked after it stops.
import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import * as nip44 from 'nostr-tools/nip44';
import WebSocket from 'ws';
import { encrypt, sharedX } from '../dist/core/nostr/cipher.js';
import { generateKeyPair, signEvent, verifyEvent } from '../dist/core/nostr/schnorr.js';

/** @typedef {{id: string, frame: string, check(result: string): void}} Request */
/** @typedef {{perSecond: number, latencies: number[]}} Timing */

const STALL_MS = 60_000;
const nowSeconds = () => Math.floor(Date.now() / 1000);

/** @param {number[]} values @param {number} fraction */
export function percentile(values, fraction) {
  return values.toSorted((a, b) => a - b)[Math.ceil(fraction * values.length) - 1] ?? Number.NaN;
}

export class App {
  #key = generateKeyPair();
  #onReply = (/** @type {string} */ _frame) => {};
  #socket;
  #signer;
  #shared;
  #conversation;
  identity = '';

  /** @param {string} relay @param {string} signer */
  constructor(relay, signer) {
    this.#socket = new WebSocket(relay);
    this.#signer = signer;
    this.#shared = sharedX(this.#key.secret, signer);
    this.#conversation = nip44.getConversationKey(this.#key.secret, signer);
  }

  /** @param {string} relay @param {string} signer @param {string} secret */
  static async connect(relay, signer, secret = '') {
    const app = new App(relay, signer);
    await once(app.#socket, 'open');
    app.#socket.send(JSON.stringify(['REQ', 'replies', { kinds: [24133], '#p': [app.#key.pubkey] }]));
    await once(app.#socket, 'message');
    app.#socket.on('message', (data) => {
      const frame = data.toString();
      if (frame.startsWith('["EVENT"')) app.#onReply(frame);
    });
    await app.run([app.#request('connect', [signer, secret], (result) => assert.equal(result, 'ack'))], 1);
    const learn = (/** @type {string} */ result) => {
      app.identity = result;
    };
    await app.run([app.#request('get_public_key', [], learn)], 1);
    return app;
  }

  /** @param {number} count */
  notes(count) {
    return Array.from({ length: count }, () => {
      const content = `A note of ordinary length, such as a person or a bot would post: ${randomUUID()}`;
      const template = { kind: 1, created_at: nowSeconds(), content, tags: [['t', 'bench']] };
      return this.#request('sign_event', [JSON.stringify({ ...template, pubkey: this.identity })], (result) => {
        const event = JSON.parse(result);
        assert.ok(event.pubkey === this.identity && event.content === content && verifyEvent(event));
      });
    });
  }

  /** Each from a new sender, as gift wraps are. @param {number} count */
  decrypts(count) {
    return Array.from({ length: count }, () => {
      const sender = generateKeyPair();
      const text = `A direct message of ordinary length: ${randomUUID()}`;
      const payload = encrypt('nip44', sharedX(sender.secret, this.identity), text);
      return this.#request('nip44_decrypt', [sender.pubkey, payload], (result) => assert.equal(result, text));
    });
  }

  /**
   * Sends the requests with at most `inFlight` unanswered, until they run out or `enough` says so. The returned
   * function checks every reply. Latencies mean something with one in flight only.
   * @param {Request[]} requests @param {number} inFlight
   * @returns {Promise<() => Timing>}
   */
  async send(requests, inFlight, enough = () => false) {
    /** @type {string[]} */
    const frames = [];
    /** @type {number[]} */
    const latencies = [];
    const began = performance.now();
    let sent = 0;
    let sentAt = began;
    const sendNext = () => {
      const request = requests[sent];
      if (!request || enough()) return;
      sent++;
      sentAt = performance.now();
      this.#socket.send(request.frame);
    };
    await new Promise((resolve, reject) => {
      const stall = setTimeout(() => reject(new Error(`no reply after ${frames.length} of ${sent}`)), STALL_MS);
      this.#onReply = (frame) => {
        latencies.push(performance.now() - sentAt);
        frames.push(frame);
        stall.refresh();
        sendNext();
        if (frames.length === sent) resolve(clearTimeout(stall));
      };
      for (let count = 0; count < inFlight; count++) sendNext();
    });
    const perSecond = (1000 * sent) / (performance.now() - began);
    return () => {
      this.#check(requests.slice(0, sent), frames);
      return { perSecond, latencies };
    };
  }

  /** @param {Request[]} requests @param {number} inFlight */
  async run(requests, inFlight) {
    // Lets this process finish collecting the garbage of signing them.
    if (requests.length > 1) await sleep(200);
    return (await this.send(requests, inFlight))();
  }

  close() {
    this.#socket.terminate();
  }

  /** @param {string} method @param {string[]} params @param {Request['check']} check @returns {Request} */
  #request(method, params, check) {
    const id = randomUUID();
    const content = encrypt('nip44', this.#shared, JSON.stringify({ id, method, params }));
    const event = signEvent({ kind: 24133, created_at: nowSeconds(), tags: [['p', this.#signer]], content }, this.#key);
    return { id, frame: JSON.stringify(['EVENT', event]), check };
  }

  /** @param {Request[]} requests @param {string[]} frames */
  #check(requests, frames) {
    const unanswered = new Map(requests.map((request) => [request.id, request]));
    for (const frame of frames) {
      const event = JSON.parse(frame)[2];
      assert.ok(event.pubkey === this.#signer && verifyEvent(event));
      const { id, result, error } = JSON.parse(nip44.decrypt(event.content, this.#conversation));
      const request = unanswered.get(id);
      assert.ok(request && !error, error ?? 'an answer to no request');
      request.check(result);
      unanswered.delete(id);
    }
    assert.equal(unanswered.size, 0);
  }
}
