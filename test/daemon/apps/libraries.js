// The published client libraries behind one face. A library has `bunker(uri)`, `resume(saved)` and, if it has that
// flow, `nostrconnect(relay)`, which gives `{ uri, paired }`. Each leads to an app.
import { EventEmitter, on } from 'node:events';
import NDK, { NDKEvent, NDKNip46Signer } from '@nostr-dev-kit/ndk';
import { NConnectSigner, NRelay1, NSecSigner } from '@nostrify/nostrify';
import { Pool } from '@welshman/net';
import { Nip46Broker, Nip46Signer } from '@welshman/signer';
import { NostrConnectSigner } from 'applesauce-signers';
import { BunkerSigner, createNostrConnectURI, parseBunkerInput } from 'nostr-tools/nip46';
import { SimplePool, useWebSocketImplementation } from 'nostr-tools/pool';
import { generateSecretKey, getPublicKey } from 'nostr-tools/pure';
import { bytesToHex } from 'nostr-tools/utils';
import { WebSocket } from 'ws';

/** Some libraries have public relays built in. None may be dialled. */
class LoopbackWebSocket extends WebSocket {
  constructor(url, ...rest) {
    if (new URL(url).hostname !== '127.0.0.1') throw new Error(`a client library tried to dial ${url}`);
    super(url, ...rest);
    this.on('error', () => {});
  }
}
globalThis.WebSocket = LoopbackWebSocket;
useWebSocketImplementation(LoopbackWebSocket);

export const PERMS = ['sign_event:1', 'nip04_encrypt', 'nip04_decrypt', 'nip44_encrypt', 'nip44_decrypt'];
export const APP_NAME = 'Interop app';

/** For the libraries that follow NIP-07's shape. */
const nip07 = (signer) => ({
  getPublicKey: () => signer.getPublicKey(),
  sign: (template) => signer.signEvent(template),
  encrypt: (cipher, pubkey, text) => signer[cipher].encrypt(pubkey, text),
  decrypt: (cipher, pubkey, text) => signer[cipher].decrypt(pubkey, text),
});

const nostrTools = {
  name: 'nostr-tools',
  switchesRelays: true,
  app: (signer, pool, key) => ({
    ...nip07(signer),
    encrypt: (cipher, pubkey, text) => signer[`${cipher}Encrypt`](pubkey, text),
    decrypt: (cipher, pubkey, text) => signer[`${cipher}Decrypt`](pubkey, text),
    relays: () => signer.bp.relays,
    save: () => ({ key, pointer: signer.bp }),
    close: () => signer.close().then(() => pool.destroy()),
  }),
  async bunker(uri) {
    return this.resume({ key: generateSecretKey(), pointer: await parseBunkerInput(uri) });
  },
  nostrconnect(relay) {
    const [key, pool] = [generateSecretKey(), new SimplePool()];
    const params = { clientPubkey: getPublicKey(key), relays: [relay], secret: 's3cret', perms: PERMS, name: APP_NAME };
    const uri = createNostrConnectURI(params);
    return { uri, paired: BunkerSigner.fromURI(key, uri, { pool }).then((signer) => this.app(signer, pool, key)) };
  },
  async resume({ key, pointer }) {
    const pool = new SimplePool();
    const signer = BunkerSigner.fromBunker(key, pointer, { pool });
    await signer.connect();
    return this.app(signer, pool, key);
  },
};

const ndk = {
  name: '@nostr-dev-kit/ndk',
  switchesRelays: true,
  instance: () => new NDK({ enableOutboxModel: false, autoConnectUserRelays: false }),
  async app(instance, signer) {
    await signer.blockUntilReady();
    const user = (pubkey) => instance.getUser({ pubkey });
    return {
      getPublicKey: () => signer.getPublicKey(),
      async sign(template) {
        const event = new NDKEvent(instance, template);
        await event.sign(signer);
        return event.rawEvent();
      },
      encrypt: (cipher, pubkey, text) => signer.encrypt(user(pubkey), text, cipher),
      decrypt: (cipher, pubkey, text) => signer.decrypt(user(pubkey), text, cipher),
      relays: () => signer.relayUrls,
      save: () => signer.toPayload(),
      close() {
        signer.stop();
        for (const pool of instance.pools) for (const relay of pool.relays.values()) relay.disconnect();
      },
    };
  },
  bunker(uri) {
    const instance = this.instance();
    return this.app(instance, NDKNip46Signer.bunker(instance, uri));
  },
  nostrconnect(relay) {
    const instance = this.instance();
    const signer = NDKNip46Signer.nostrconnect(instance, relay, undefined, { name: APP_NAME, perms: PERMS.join(',') });
    return { uri: signer.nostrConnectUri, paired: this.app(instance, signer) };
  },
  async resume(payload) {
    const instance = this.instance();
    return this.app(instance, await NDKNip46Signer.fromPayload(payload, instance));
  },
};

const applesauce = {
  name: 'applesauce-signers',
  /** The library brings no relay code of its own. */
  transport() {
    const pool = new SimplePool();
    const subscriptionMethod = async function* (relays, [filter]) {
      const events = new EventEmitter();
      pool.subscribe(relays, filter, { onevent: (event) => events.emit('event', event) });
      for await (const [event] of on(events, 'event')) yield event;
    };
    const publishMethod = (relays, event) => Promise.any(pool.publish(relays, event));
    return { options: { subscriptionMethod, publishMethod }, close: () => pool.destroy() };
  },
  app: (signer, transport) => ({
    ...nip07(signer),
    save: () => signer.getNbunksec(),
    close: () => signer.close().then(transport.close),
  }),
  async bunker(uri) {
    const transport = this.transport();
    return this.app(await NostrConnectSigner.fromBunkerURI(uri, transport.options), transport);
  },
  nostrconnect(relay) {
    const transport = this.transport();
    const signer = new NostrConnectSigner({ relays: [relay], ...transport.options });
    const uri = signer.getNostrConnectURI({ name: APP_NAME, permissions: PERMS });
    return { uri, paired: signer.waitForSigner().then(() => this.app(signer, transport)) };
  },
  async resume(nbunksec) {
    const transport = this.transport();
    return this.app(await NostrConnectSigner.fromNbunksec(nbunksec, transport.options), transport);
  },
};

const welshman = {
  name: '@welshman/signer',
  switchesRelays: true,
  broker: (params) =>
    new Nip46Broker({ clientSecret: bytesToHex(generateSecretKey()), ...params, context: { pool: new Pool() } }),
  app(broker) {
    const signer = new Nip46Signer(broker);
    return {
      ...nip07(signer),
      getPublicKey: () => signer.getPubkey(),
      sign: (template) => signer.sign(template),
      relays: () => broker.params.relays,
      save: () => broker.params,
      close() {
        broker.cleanup();
        broker.params.context.pool.clear();
      },
    };
  },
  async bunker(uri) {
    const broker = this.broker(Nip46Broker.parseBunkerUrl(uri));
    await broker.connect(broker.params.connectSecret);
    return this.app(broker);
  },
  async nostrconnect(relay) {
    const broker = this.broker({ relays: [relay] });
    const uri = await broker.makeNostrconnectUrl({ name: APP_NAME, perms: PERMS.join(',') });
    return { uri, paired: broker.waitForNostrconnect(uri, new AbortController().signal).then(() => this.app(broker)) };
  },
  async resume(params) {
    return this.app(this.broker(params));
  },
};

const nostrify = {
  name: '@nostrify/nostrify',
  async bunker(uri) {
    const pointer = await parseBunkerInput(uri);
    return this.resume({ key: generateSecretKey(), pointer }, pointer.secret);
  },
  async resume({ key, pointer }, secret) {
    const relay = new NRelay1(pointer.relays[0]);
    const signer = new NConnectSigner({ relay, pubkey: pointer.pubkey, signer: new NSecSigner(key) });
    await signer.connect(secret);
    return { ...nip07(signer), save: () => ({ key, pointer }), close: () => relay.close() };
  },
};

export const LIBRARIES = [nostrTools, ndk, applesauce, welshman, nostrify];
