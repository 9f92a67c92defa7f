import { Failure } from '../core/failure.js';
import { parseResponse } from '../core/nip46/message.js';
import type { BunkerUri } from '../core/nip46/uri.js';
import { cipherOf, decrypt, encrypt, sharedX } from '../core/nostr/cipher.js';
import { NOSTR_CONNECT_KIND, type NostrEvent } from '../core/nostr/event.js';
import { generateKeyPair, signEvent, verifyEvent } from '../core/nostr/schnorr.js';
import type { Outcome } from '../net/delivery.js';
import { RelayPool } from '../net/pool.js';
import { isOnionUrl } from '../net/url.js';

export type Reply = NonNullable<ReturnType<typeof parseResponse>>;

/** Long enough for a script's next request to find the sockets open, and too short to be felt when it ends. */
const LINGER_MS = 200;
/** How long a relay that is down is still offered a message. */
const OFFER_MS = 30_000;

const SILENT = { info() {}, warn() {}, error() {} };

/** Messages to one bunker and back, over all of its relays, under a client key that lasts as long as this object. */
export class Wire {
  readonly #key = generateKeyPair();
  readonly #shared: Uint8Array;
  readonly #bunker: string;
  readonly #relays: string[];
  readonly #proxy: string | undefined;
  readonly #onReply: (reply: Reply) => void;
  #pool: RelayPool | undefined;
  #linger: NodeJS.Timeout | undefined;

  constructor({ pubkey, relays }: BunkerUri, proxy: string | undefined, onReply: (reply: Reply) => void) {
    this.#relays = relays.filter((url) => proxy !== undefined || !isOnionUrl(url));
    if (this.#relays.length === 0) {
      throw new Failure('A .onion relay needs Tor: set BUNKERD_PROXY to socks5://127.0.0.1:9050.', 'usage');
    }
    this.#bunker = pubkey;
    this.#shared = sharedX(this.#key.secret, pubkey);
    this.#proxy = proxy;
    this.#onReply = onReply;
  }

  seal(message: string): NostrEvent {
    const content = encrypt('nip44', this.#shared, message);
    const created_at = Math.floor(Date.now() / 1000);
    return signEvent({ kind: NOSTR_CONNECT_KIND, created_at, content, tags: [['p', this.#bunker]] }, this.#key);
  }

  /** Dials if need be. True as soon as one relay would bring us a reply. */
  async listen(timeoutMs: number): Promise<boolean> {
    return (await this.#open().listening(this.#relays, this.#key.pubkey, timeoutMs)).length > 0;
  }

  /** Every relay gets this very event, however late, so that the bunker knows a copy for what it is. */
  publish(event: NostrEvent, withdrawn: () => boolean): Promise<Outcome> {
    const route = { urls: this.#relays, transport: this.#key.pubkey, client: this.#bunker };
    return this.#open().publish({
      ...route,
      urgent: true,
      deadline: Date.now() + OFFER_MS,
      seal: () => event,
      withdrawn,
    });
  }

  /** How the relays stand, by host alone: the rest of a relay's URL can be a password. */
  describe(): { anyConnected: boolean; faults: string[] } {
    const relays = this.#pool?.status() ?? [];
    const faults = relays.flatMap(({ url, state, lastError, lastRefusal }) => {
      const why = state === 'connected' ? lastRefusal : (lastRefusal ?? lastError ?? 'no answer');
      return why ? `${new URL(url).host} (${why})` : [];
    });
    return { anyConnected: relays.some(({ state }) => state === 'connected'), faults };
  }

  /** Nothing is awaited. Unless that changes in a moment the sockets are closed, so that the process can end. */
  rest(): void {
    clearTimeout(this.#linger);
    this.#linger = setTimeout(() => this.hangUp(), LINGER_MS).unref();
  }

  hangUp(): void {
    void this.#pool?.close();
    this.#pool = undefined;
  }

  #open(): RelayPool {
    clearTimeout(this.#linger);
    if (this.#pool) return this.#pool;
    this.#pool = new RelayPool({
      log: SILENT,
      now: Date.now,
      proxy: this.#proxy,
      timings: { stragglerMs: 0, retryMaxMs: 3000 },
      onEvent: (event) => this.#receive(event),
      onChange() {},
      signAuth: (_, template) => signEvent(template, this.#key),
    });
    this.#pool.listen(new Map(this.#relays.map((url) => [url, [this.#key.pubkey]])));
    return this.#pool;
  }

  /** It throws for what was encrypted to another client, which some relays pass on. The pool drops that. */
  #receive(event: NostrEvent): void {
    if (event.pubkey !== this.#bunker || !verifyEvent(event)) return;
    const reply = parseResponse(decrypt(cipherOf(event.content), this.#shared, event.content));
    if (reply) this.#onReply(reply);
  }
}
