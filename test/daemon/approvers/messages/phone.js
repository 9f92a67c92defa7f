// The owner's messenger, made of nostr-tools, and a relay that stores what it is sent.
import * as nip17 from 'nostr-tools/nip17';
import { npubEncode } from 'nostr-tools/nip19';
import * as nip59 from 'nostr-tools/nip59';
import { generateSecretKey, getPublicKey } from 'nostr-tools/pure';
import { newPool, note, nowSeconds } from '../../../support/app.js';
import { FaultyRelay } from '../../../support/faulty-relay.js';
import { onCleanup, until } from '../../../support/home.js';

export async function inboxRelay(options) {
  const relay = await FaultyRelay.start({ replay: true, ...options });
  onCleanup(() => relay.close());
  return relay;
}

export const codeIn = (text, verb = 'yes') => new RegExp(`^${verb} (\\w+)$`, 'm').exec(text)?.[1];

/** Sends a request to sign, and returns the promise of its answer. */
export const ask = (app, content, fields) => app.request('sign_event', [JSON.stringify(note(content, fields))]);

let phones = 0;

export class Phone {
  name = `phone${++phones}`;
  secretKey = generateSecretKey();
  pubkey = getPublicKey(this.secretKey);
  npub = npubEncode(this.pubkey);
  /** Every rumor that it has been sent. */
  received = [];
  #read = 0;
  #written = 0;
  #pool = newPool();

  constructor(relay) {
    this.relay = relay;
  }

  /** An approver who has been greeted. */
  static async added(home, relay) {
    const phone = new Phone(relay);
    const added = await home.call('approver.add', { name: phone.name, pubkey: phone.npub, relays: [relay.url] });
    phone.bunker = added.pubkey;
    await phone.next();
    return phone;
  }

  /** What has come and has not been read. It looks into the relay, so that it outlasts a hang-up. */
  unread() {
    const wraps = this.relay.events.filter(({ kind, tags }) => kind === 1059 && tags[0][1] === this.pubkey);
    for (const wrap of wraps.slice(this.received.length)) this.received.push(nip17.unwrapEvent(wrap, this.secretKey));
    return this.received.slice(this.#read).map(({ content }) => content);
  }

  async next() {
    const text = await until(() => this.unread()[0], 'a message');
    this.#read++;
    return text;
  }

  /** Each has a tag of its own, or the same words in the same second would be the same message. */
  rumor(content, fields) {
    const tags = [
      ['p', this.bunker],
      ['serial', `${++this.#written}`],
    ];
    const template = { kind: 14, created_at: nowSeconds(), tags, content, ...fields };
    return nip59.createRumor(template, this.secretKey);
  }

  wrap(rumor, sealer = this.secretKey) {
    return nip59.createWrap(nip59.createSeal(rumor, sealer, this.bunker), this.bunker);
  }

  async publish(wrap) {
    await Promise.all(this.#pool.publish([this.relay.url], wrap));
    return wrap;
  }

  send(text, fields) {
    return this.publish(this.wrap(this.rumor(text, fields)));
  }

  /** Sends it, and reads the next message. */
  async say(text) {
    await this.send(text);
    return this.next();
  }

  /** Messages are answered in order, so this gives what came in answer to all that was sent before. */
  async drain() {
    await this.send('help');
    const before = [];
    for (let text = await this.next(); !text.startsWith('Send one of'); text = await this.next()) before.push(text);
    return before;
  }
}
