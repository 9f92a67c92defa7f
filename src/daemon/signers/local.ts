import { Failure } from '../../core/failure.js';
import { sharedX } from '../../core/nostr/cipher.js';
import type { NostrEvent } from '../../core/nostr/event.js';
import { type KeyPair, keyPair, prepare, signEvent, wipe } from '../../core/nostr/schnorr.js';
import type { CipherRequest, RequestHead, SigningRequest } from '../../core/v0/request.js';
import { checkAddressee, type Signer, type SignerHealth } from '../../core/v0/signer.js';
import { applyCipher } from './cipher.js';

/** A key in this process's memory. It takes over `secret`, and wipes it when closed. */
export class LocalSigner implements Signer {
  #key: KeyPair | undefined;

  constructor(secret: Uint8Array) {
    this.#key = prepare(keyPair(secret));
  }

  async sign(request: SigningRequest): Promise<NostrEvent> {
    return signEvent(request.event_template, this.#keyFor(request));
  }

  async cipher(request: CipherRequest): Promise<string> {
    return applyCipher(request, sharedX(this.#keyFor(request).secret, request.peer));
  }

  health(): SignerHealth {
    return { state: this.#key ? 'ready' : 'offline', detail: null, lastError: null };
  }

  async close(): Promise<void> {
    if (this.#key) wipe(this.#key);
    this.#key = undefined;
  }

  #keyFor(request: RequestHead): KeyPair {
    if (!this.#key) throw new Failure('the signer is locked', 'locked');
    checkAddressee(request, this.#key.pubkey);
    return this.#key;
  }
}
