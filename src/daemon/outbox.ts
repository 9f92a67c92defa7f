import { messageOf } from '../failure.js';
import { type Answer, formatAnswer, type MessageId } from '../nip46/message.js';
import { type Cipher, encrypt } from '../nostr/cipher.js';
import { NOSTR_CONNECT_KIND } from '../nostr/event.js';
import { signEvent } from '../nostr/schnorr.js';
import type { Bunker } from './bunker.js';
import type { Network } from './network.js';
import type { TransportKeys } from './transport-keys.js';

/** No app waits longer than this for an answer. */
const KEEP_MS = 60 * 60_000;
const TIDY_MS = 1000;

export interface Recipient {
  transport: string;
  client: string;
  cipher: Cipher;
  messageId: MessageId;
  /** The reply is dated no earlier, in seconds: clients filter by their own clock. */
  createdAt: number;
  relays: string[];
  /** A signature goes before a backlog of decrypts. */
  urgent: boolean;
}

/** A message that is encrypted but not yet signed: it is dated when it is sent. */
export interface Reply extends Recipient {
  content: string;
  deadline: number;
  /** Its row in the outbox, once it has one. */
  row?: number;
}

/** Holds each reply until a relay takes it, across a restart. */
export class Outbox {
  #delivered: number[] = [];
  #tidy: NodeJS.Timeout | undefined;

  constructor(
    private readonly bunker: Bunker,
    private readonly network: Network,
    private readonly keys: TransportKeys,
  ) {}

  draft(to: Recipient, plaintext: string): Reply {
    const content = encrypt(to.cipher, this.keys.sharedWith(to.transport, to.client), plaintext);
    return { ...to, content, deadline: this.bunker.now() + KEEP_MS };
  }

  answer(to: Recipient, answer: Answer): Reply {
    return this.draft(to, formatAnswer(to.messageId, answer));
  }

  /** Call it inside the commit that records the request. */
  keep(reply: Reply): Reply {
    this.#deleteDelivered();
    const insert = this.bunker.store.sql('INSERT INTO outbox (reply) VALUES (?)');
    return { ...reply, row: Number(insert.run(JSON.stringify(reply)).lastInsertRowid) };
  }

  /** Resolves to whether a relay took it. */
  async send(reply: Reply): Promise<boolean> {
    const { now, log } = this.bunker;
    const { transport, client, urgent, deadline, content } = reply;
    const key = this.keys.get(transport);
    const urls = this.network.urlsOf(reply.relays);
    const seal = (signer: NonNullable<typeof key>) => () => {
      const created_at = Math.max(Math.floor(now() / 1000), reply.createdAt);
      return signEvent({ kind: NOSTR_CONNECT_KIND, created_at, tags: [['p', client]], content }, signer);
    };
    const fate =
      key && urls.length > 0 && deadline > now()
        ? await this.network.pool.publish({ urls, transport, client, urgent, deadline, seal: seal(key) })
        : 'expired';
    if (fate === 'stopped') return false;
    if (fate !== 'sent') log.warn({ client, fate }, 'no relay took a reply');
    if (reply.row !== undefined) this.#forget(reply.row);
    if (fate === 'too-large' && key && content.length > 1024) {
      const error = `the reply is too large for the relays (${content.length} bytes): use a relay with a higher size limit`;
      await this.send(this.answer(reply, { error }));
    }
    return fate === 'sent';
  }

  /** Sends what an earlier run left unsent. */
  resume(): void {
    for (const { id, reply } of this.bunker.store.sql<{ id: number; reply: string }>('SELECT * FROM outbox').all()) {
      void this.send({ ...JSON.parse(reply), row: id });
    }
  }

  close(): void {
    clearTimeout(this.#tidy);
    this.#tidyUp();
  }

  /** Rows are deleted along with a later write. One that outlives a crash only makes a reply arrive twice. */
  #forget(row: number): void {
    this.#delivered.push(row);
    this.#tidy ??= setTimeout(() => this.#tidyUp(), TIDY_MS).unref();
  }

  #tidyUp(): void {
    this.#tidy = undefined;
    try {
      if (this.#delivered.length > 0) this.bunker.store.commit(() => this.#deleteDelivered());
    } catch (error) {
      this.bunker.log.debug(`could not tidy the outbox: ${messageOf(error)}`);
    }
  }

  #deleteDelivered(): void {
    for (const row of this.#delivered) this.bunker.store.sql('DELETE FROM outbox WHERE id = ?').run(row);
    this.#delivered = [];
  }
}
