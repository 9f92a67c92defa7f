import { readFileSync } from 'node:fs';
import { decrypt, encrypt, sharedX } from '../../dist/core/nostr/cipher.js';
import { generateKeyPair, signEvent } from '../../dist/core/nostr/schnorr.js';
import { nowSeconds } from './app.js';

/** An app for load, where nostr-tools' arithmetic would take longer than the daemon's. It has no sockets of its own. */
export class QuickApp {
  #key = generateKeyPair();
  #shared;
  #serial = 0;

  constructor(uri) {
    const { hostname, searchParams } = new URL(uri);
    this.pubkey = this.#key.pubkey;
    this.signer = hostname;
    this.secret = searchParams.get('secret');
    this.#shared = sharedX(this.#key.secret, hostname);
  }

  /** The event for a request, and the id that its answer will have. */
  seal(method, params = []) {
    const id = `${this.pubkey.slice(0, 8)}-${++this.#serial}`;
    return { id, event: this.wrap(encrypt('nip44', this.#shared, JSON.stringify({ id, method, params }))) };
  }

  wrap(content) {
    return signEvent({ kind: 24133, created_at: nowSeconds(), tags: [['p', this.signer]], content }, this.#key);
  }

  open(event) {
    return JSON.parse(decrypt('nip44', this.#shared, event.content));
  }
}

/** The most memory that the daemon has held so far, in MiB. */
export function peakMemory(home) {
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${home.daemon.child.pid}/status`, 'utf8'))[1]) / 1024;
}
