import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { Failure, OPENING } from '../failure.js';
import { curve } from './curve/library.js';
import { fromHex } from './event.js';
import * as nip44 from './nip44.js';

// Everything here starts from the shared x coordinate, because a device gives us that and never its key.
// nostr-tools' NIP-04 takes only the key, so its one AES call is made here.

export type Cipher = 'nip04' | 'nip44';

export const cipherOf = (payload: string): Cipher => (payload.includes('?iv=') ? 'nip04' : 'nip44');

/** Messages between two keys. Keep one for many messages, and NIP-44's key is derived once. */
export class Channel {
  readonly #sharedX: Uint8Array;
  #conversationKey: Uint8Array | undefined;

  constructor(sharedX: Uint8Array) {
    this.#sharedX = sharedX;
  }

  encrypt(cipher: Cipher, plaintext: string): string {
    if (cipher === 'nip44') {
      if (plaintext === '') throw new Failure('NIP-44 cannot encrypt empty text');
      return nip44.encrypt(plaintext, this.#nip44Key());
    }
    const iv = randomBytes(16);
    const aes = createCipheriv('aes-256-cbc', this.#sharedX, iv);
    return `${Buffer.concat([aes.update(plaintext, 'utf8'), aes.final()]).toString('base64')}?iv=${iv.toString('base64')}`;
  }

  /** Every way to fail gives the same error: telling bad padding from the rest would make an oracle of NIP-04. */
  decrypt(cipher: Cipher, payload: string): string {
    try {
      if (cipher === 'nip44') return nip44.decrypt(payload, this.#nip44Key());
      const [data = '', iv = ''] = payload.split('?iv=');
      const aes = createDecipheriv('aes-256-cbc', this.#sharedX, Buffer.from(iv, 'base64'));
      return Buffer.concat([aes.update(data, 'base64'), aes.final()]).toString('utf8');
    } catch {
      const name = cipher === 'nip44' ? 'NIP-44' : 'NIP-04';
      throw new Failure(`${OPENING.cannotDecrypt}: this is not a ${name} message between these two keys`);
    }
  }

  #nip44Key(): Uint8Array {
    this.#conversationKey ??= nip44.conversationKey(this.#sharedX);
    return this.#conversationKey;
  }
}

export const encrypt = (cipher: Cipher, sharedX: Uint8Array, plaintext: string): string =>
  new Channel(sharedX).encrypt(cipher, plaintext);

export const decrypt = (cipher: Cipher, sharedX: Uint8Array, payload: string): string =>
  new Channel(sharedX).decrypt(cipher, payload);

/** The x coordinate of the ECDH point: the secret that NIP-04 and NIP-44 both start from. */
export function sharedX(secret: Uint8Array, pubkey: string): Uint8Array {
  try {
    return curve.sharedX(secret, fromHex(pubkey));
  } catch {
    throw new Failure("the other party's public key is not a point on the curve");
  }
}
