import { Failure } from '../../core/failure.js';
import { Channel, sharedX } from '../../core/nostr/cipher.js';
import { generateKeyPair, type KeyPair, prepare } from '../../core/nostr/schnorr.js';
import type { Uses } from '../parts.js';
import type { Identity } from '../store/identities.js';
import { getTransport, type Transport } from '../store/transports.js';
import { Recent } from './recent.js';

/** The remote-signer keys of NIP-46, and the secrets that they share with clients. They stay usable while locked. */
export class TransportKeys {
  readonly #keys = new Map<string, KeyPair>();
  readonly #unsaved = new Map<string, Transport>();
  readonly #channels = new Recent<Channel>(4096);

  constructor(private readonly parts: Uses<'store' | 'vault'>) {}

  /** A new key for the caller to save. With `sameKey` it is the identity's own. */
  create(identity: Identity, sameKey: boolean): Transport {
    const { vault } = this.parts;
    let key = generateKeyPair();
    if (sameKey) {
      if (identity.route !== 'local' || !identity.sealed) {
        throw new Failure(`--same-key needs a key that is kept here, and ${identity.name} is on a device.`, 'usage');
      }
      key = { pubkey: identity.pubkey, secret: vault.open('identity', identity.pubkey, identity.sealed) };
    }
    const sealed = vault.seal('transport', key.pubkey, key.secret);
    key.secret.fill(0);
    return { pubkey: key.pubkey, identity: identity.pubkey, sealed };
  }

  /** Makes a new key usable while `pair` runs: a relay may ask for NIP-42 before the pairing is stored. */
  async whileUnsaved<T>(transport: Transport, pair: () => Promise<T>): Promise<T> {
    this.#unsaved.set(transport.pubkey, transport);
    try {
      return await pair();
    } finally {
      this.#unsaved.delete(transport.pubkey);
      this.#drop(transport.pubkey);
    }
  }

  /** `undefined` when the vault is sealed or the key has been destroyed. */
  get(pubkey: string): KeyPair | undefined {
    const { store, vault } = this.parts;
    if (!this.#keys.has(pubkey) && vault.state !== 'sealed') {
      const transport = getTransport(store, pubkey) ?? this.#unsaved.get(pubkey);
      if (transport)
        this.#keys.set(pubkey, prepare({ pubkey, secret: vault.open('transport', pubkey, transport.sealed) }));
    }
    return this.#keys.get(pubkey);
  }

  channel(transport: string, client: string): Channel {
    let channel = this.#channels.get(transport + client);
    if (!channel) {
      const key = this.get(transport);
      if (!key) throw new Failure('the transport key no longer exists');
      channel = new Channel(sharedX(key.secret, client));
      this.#channels.set(transport + client, channel);
    }
    return channel;
  }

  /** Drops what is held in memory. Keys that are still stored are opened again when needed. */
  forget(): void {
    for (const pubkey of this.#keys.keys()) this.#drop(pubkey);
    this.#channels.clear();
  }

  /** A reply that is on its way may still have to be signed again, so only the prepared copy is wiped. */
  #drop(pubkey: string): void {
    const key = this.#keys.get(pubkey);
    this.#keys.delete(pubkey);
    key?.prepared?.wipe();
    if (key) key.prepared = undefined;
  }
}
