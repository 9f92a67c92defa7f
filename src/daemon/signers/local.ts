import { Failure } from '../../core/failure.js';
import { decrypt, encrypt, sharedX } from '../../core/nostr/cipher.js';
import type { NostrEvent } from '../../core/nostr/event.js';
import { type KeyPair, keyPair, prepare, signEvent, wipe } from '../../core/nostr/schnorr.js';
import {
  type CipherRequest,
  cipherFor,
  isEncrypt,
  type RequestHead,
  type SigningRequest,
} from '../../core/v0/request.js';
import { checkAddressee, type Signer, type SignerHealth } from '../../core/v0/signer.js';

/** Carries out a cipher request, and wipes the ECDH secret that it is given. */
export function applyCipher({ method, text }: CipherRequest, shared: Uint8Array): string {
  try {
    return (isEncrypt(method) ? encrypt : decrypt)(cipherFor(method), shared, text);
  } finally {
    shared.fill(0);
  }
}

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
