import { type NostrEvent, sha256Hex } from '../../core/nostr/event.js';
import { sealMessage, WRAPS, wrapSeal } from '../../core/nostr/gift-wrap.js';
import { type KeyPair, signEvent } from '../../core/nostr/schnorr.js';
import type { Outcome, Reply } from '../../net/delivery.js';
import { RelayPool } from '../../net/pool.js';
import type { Uses } from '../parts.js';
import { Recent } from '../relays/recent.js';

const PROFILE = { name: 'bunkerd', about: 'A signer that asks its owner. It answers nobody else.', bot: true };
const DAY_MS = 86_400_000;
/** How far the dates of a burst of messages may run ahead, to keep them in order. */
const MAX_LEAD_SECONDS = 5;

export interface Recipient {
  pubkey: string;
  relays: string[];
}

export type Sending = Pick<Reply, 'deadline' | 'withdrawn' | 'onRefusal'>;

/** The whole event, since a forged copy would otherwise hide the real one. */
const markOf = (wrap: NostrEvent): string => sha256Hex(JSON.stringify(wrap));

/** The messenger key's connections. They are not those of NIP-46, so no relay sees the two on one socket. */
export class Post {
  readonly pool: RelayPool;
  readonly #taken = new Recent<true>(20_000);
  #relays = '';
  #datedAt = 0;

  /** `take` gets each wrap until it returns true, which says that it had room for it. */
  constructor(
    private readonly parts: Uses<'config' | 'log' | 'now'>,
    private readonly key: KeyPair,
    take: (wrap: NostrEvent) => boolean,
  ) {
    this.pool = new RelayPool({
      log: parts.log,
      now: parts.now,
      proxy: parts.config.proxy,
      traffic: WRAPS,
      onEvent: (wrap) => {
        const mark = markOf(wrap);
        if (!this.#taken.get(mark) && take(wrap)) this.#taken.set(mark, true);
      },
      isKnown: (wrap) => this.#taken.get(markOf(wrap)) === true,
      onChange() {},
      signAuth: (_, template) => signEvent(template, key),
    });
  }

  /** Listens on these relays alone, by the proxy that is now set. */
  listen(relays: string[]): void {
    this.pool.setProxy(this.parts.config.proxy);
    this.pool.listen(new Map(relays.map((url) => [url, [this.key.pubkey]])));
  }

  /** Tells messengers our name, and where to write. Most refuse to write to a key that has no list of kind 10050. */
  introduce(relays: string[]): void {
    const these = relays.join(' ');
    if (these === this.#relays) return;
    this.#relays = these;
    const created_at = this.#date();
    const events = [
      { kind: 10_050, content: '', tags: relays.map((url) => ['relay', url]) },
      { kind: 10_002, content: '', tags: relays.map((url) => ['r', url]) },
      { kind: 0, content: JSON.stringify(PROFILE), tags: [] },
    ].map((template) => signEvent({ ...template, created_at }, this.key));
    const sending = { deadline: this.parts.now() + DAY_MS, withdrawn: () => these !== this.#relays };
    for (const event of events) {
      // One relay at a time, or one that is down would be given up soon after another had taken it.
      for (const url of relays) void this.#publish({ pubkey: event.pubkey, relays: [url] }, () => event, sending);
    }
  }

  send(to: Recipient, text: string, sending: Sending): Promise<Outcome> {
    const seal = sealMessage(this.key, to.pubkey, text, this.#date());
    const wrap = (exact: boolean) => wrapSeal(seal, to.pubkey, Math.floor(this.parts.now() / 1000), { exact });
    const usual = wrap(false);
    return this.#publish(to, (dateRefusals) => (dateRefusals > 0 ? wrap(true) : usual), sending);
  }

  #publish({ pubkey, relays }: Recipient, seal: Reply['seal'], sending: Sending): Promise<Outcome> {
    const transport = this.key.pubkey;
    return this.pool.publish({
      ...sending,
      urls: relays,
      transport,
      client: pubkey,
      urgent: pubkey !== transport,
      seal,
    });
  }

  #date(): number {
    const now = Math.floor(this.parts.now() / 1000);
    this.#datedAt = Math.min(Math.max(now, this.#datedAt + 1), now + MAX_LEAD_SECONDS);
    return this.#datedAt;
  }
}
