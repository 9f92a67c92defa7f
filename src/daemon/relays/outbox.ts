import { messageOf } from '../../core/failure.js';
import { type Answer, formatAnswer, type MessageId } from '../../core/nip46/message.js';
import type { Cipher } from '../../core/nostr/cipher.js';
import { NOSTR_CONNECT_KIND } from '../../core/nostr/event.js';
import { signEvent } from '../../core/nostr/schnorr.js';
import { LARGE_BYTES, type Outcome } from '../../net/delivery.js';
import { attempt, type Uses } from '../parts.js';
import { getClient } from '../store/clients.js';
import { pairingOf } from '../store/relays.js';
import { deleteReply, insertReply, listReplies } from '../store/requests.js';
import type { Network } from './network.js';
import { Recent } from './recent.js';
import type { Sightings } from './sightings.js';
import type { TransportKeys } from './transport-keys.js';

/** No app waits longer than this for an answer. */
const KEEP_MS = 60 * 60_000;
/** For a reply that has no row, such as a stranger's refusal. */
const KEEP_UNSTORED_MS = 60_000;
/** No error that we could send in its place is smaller. */
const SMALL_BYTES = 1024;
const TIDY_MS = { usual: 1000, afterFault: 10_000 };
/** Long enough for a request's copies to have come by the other relays. */
const COPIES_MS = 2000;
/** The first and the longest gap between the repeats of a greeting. */
const REPEAT_MS = { first: 3000, longest: 10_000 };

export interface Recipient {
  transport: string;
  client: string;
  cipher: Cipher;
  messageId: MessageId;
  /** The reply is dated no earlier, in seconds: clients filter by their own clock. */
  createdAt: number;
  /** When the request with that date arrived. */
  heardAt?: number;
  /** The relay that carried the request. */
  relay?: string;
  relays: string[];
  /** The client's id, unless it is a stranger. */
  pairing?: number;
  /** A signature goes before a backlog of decrypts. */
  urgent: boolean;
}

/** A message that is encrypted but not yet signed: it is dated when it is sent. */
export interface Reply extends Recipient {
  content: string;
  deadline: number;
  /** It holds a result, which a client that has been revoked meanwhile no longer gets. */
  revocable?: boolean;
  /** A greeting answers no request, so it is repeated until this time, or until the client speaks. */
  repeatUntil?: number;
  /** It must not arrive twice, so every try has the date `createdAt`, and a client knows it again by its id. */
  keepsDate?: boolean;
  /** Its row in the outbox, once it has one. */
  row?: number;
}

/** A relay that refuses a date is offered the client's idea of the time, which it has accepted, and then ours. */
function dateFor({ createdAt, heardAt }: Reply, now: number, refusals: number): number {
  const ours = Math.floor(now / 1000);
  if (refusals % 3 === 1 && heardAt !== undefined) return createdAt + Math.floor(Math.max(0, now - heardAt) / 1000);
  return refusals % 3 === 2 ? ours : Math.max(ours, createdAt);
}

/** Holds each reply until a relay takes it, across a restart. What the relays' backlogs give up is deleted here too. */
export class Outbox {
  closed = false;
  /** Rows that are not needed, until a commit that deletes them is known to have succeeded. */
  #delivered: number[] = [];
  /** How many of them were deleted along with a later reply, in a commit that may have failed. */
  #tried = 0;
  #tidy: NodeJS.Timeout | undefined;
  /** Those known to be paired, by transport key and client, until the clients change. */
  readonly #paired = new Recent<true>(4096);

  constructor(
    private readonly parts: Uses<'store' | 'changes' | 'log' | 'now'>,
    private readonly network: Network,
    private readonly keys: TransportKeys,
    private readonly sightings: Sightings,
  ) {
    parts.changes.listen((topic) => (topic === 'clients' || topic === 'keys') && this.#paired.clear());
  }

  draft(to: Recipient, plaintext: string): Reply {
    const content = this.keys.channel(to.transport, to.client).encrypt(to.cipher, plaintext);
    return Object.assign({}, to, { content, deadline: this.parts.now() + KEEP_MS });
  }

  answer(to: Recipient, answer: Answer): Reply {
    // The `ack` of a logout is written for a client that is revoked already.
    const revocable = 'result' in answer && answer.result !== 'ack';
    return Object.assign(this.draft(to, formatAnswer(to.messageId, answer)), { revocable });
  }

  /** Call it inside the commit that records the request. */
  keep(reply: Reply): Reply {
    const { store } = this.parts;
    // First, or it could be given the id of a row that is yet to be deleted once more.
    const row = insertReply(store, JSON.stringify(reply));
    for (const delivered of this.#delivered.slice(this.#tried)) deleteReply(store, delivered);
    this.#tried = this.#delivered.length;
    return Object.assign({}, reply, { row });
  }

  /** Resolves to whether a relay took it. */
  async send(reply: Reply, gapMs = REPEAT_MS.first): Promise<boolean> {
    const { client, content, row } = reply;
    const fate = await this.#deliver(reply);
    if (fate === 'stopped') return false;
    if (fate !== 'sent')
      this.parts.log[row === undefined ? 'debug' : 'warn']({ client, fate }, 'no relay took a reply');
    const isTooLarge = fate === 'too-large' || (fate === 'refused' && content.length >= LARGE_BYTES);
    if (isTooLarge && content.length > SMALL_BYTES && this.keys.get(reply.transport)) {
      const error = `the reply is too large for the relays, it seems: none would take its ${content.length} bytes. Use a relay with a higher size limit`;
      // The row stays until this has gone too.
      if ((await this.#publish(this.answer(reply, { error }))) === 'stopped') return false;
    }
    if (reply.repeatUntil !== undefined) setTimeout(() => this.#repeat(reply, gapMs), gapMs).unref();
    else if (row !== undefined) this.#forget(row);
    return fate === 'sent';
  }

  /** Whether the client of a greeting is still paired, and has yet to speak. */
  isAwaited({ pairing = 0 }: Recipient): boolean {
    const client = this.closed ? undefined : getClient(this.parts.store, pairing);
    return client?.state === 'active' && client.usedAt === null;
  }

  /** Sends what an earlier run left unsent. */
  resume(): void {
    for (const { id, reply } of listReplies(this.parts.store)) {
      const resend = async (): Promise<unknown> => {
        const kept: Reply = { ...JSON.parse(reply), row: id };
        return kept.repeatUntil === undefined || this.isAwaited(kept) ? this.send(kept) : this.#forget(id);
      };
      resend().catch(() => {
        this.parts.log.error('a stored reply is damaged, and is not sent');
        this.#forget(id);
      });
    }
  }

  close(): void {
    this.closed = true;
    clearTimeout(this.#tidy);
    this.#tidyUp();
  }

  #repeat(greeting: Reply, gapMs: number): void {
    const { repeatUntil = 0, row } = greeting;
    if (this.closed) return;
    attempt(this.parts, 'warn', 'greet an app', () => {
      if (this.parts.now() < repeatUntil && this.isAwaited(greeting)) {
        void this.send({ ...greeting, urgent: false }, Math.min(gapMs * 1.1, REPEAT_MS.longest));
      } else if (row !== undefined) this.#forget(row);
    });
  }

  /** A reply is on its way before the other copies of its request show which further relays the client is on. */
  async #deliver(reply: Reply): Promise<Outcome> {
    const tried = this.#urlsOf(reply);
    const first = this.#publish(reply, tried);
    if (reply.pairing === undefined) return first;
    const early = await new Promise<Outcome | undefined>((resolve, reject) => {
      const copiesHaveCome = setTimeout(resolve, COPIES_MS, undefined).unref();
      first.then((outcome) => {
        if (outcome === 'refused') return;
        clearTimeout(copiesHaveCome);
        resolve(outcome);
      }, reject);
    });
    if (early !== undefined) return early;
    const further = this.#urlsOf(reply).filter((url) => !tried.includes(url));
    const second = further.length > 0 ? await this.#publish(reply, further) : 'refused';
    return second === 'refused' ? first : second;
  }

  #urlsOf({ pairing, relays }: Reply): string[] {
    // It may have moved while its request waited.
    const { heard, offered } = this.sightings.of(pairing);
    return this.network.urlsOf([...relays, ...heard, ...offered]);
  }

  async #publish(reply: Reply, urls = this.#urlsOf(reply)): Promise<Outcome> {
    const { now } = this.parts;
    const { transport, client, content } = reply;
    const key = this.keys.get(transport);
    const withdrawn = () => reply.revocable === true && this.#isRevoked(reply);
    if (!key || withdrawn()) return 'expired';
    // Refusals of strangers must not crowd out the replies to clients.
    const stored = reply.row !== undefined;
    const heard = () => this.sightings.of(reply.pairing).heard;
    const used = () => (reply.relay === undefined ? reply.relays : [reply.relay, ...heard()]);
    return this.network.pool.publish({
      urls,
      isUsed: (url) => this.network.urlsOf(used()).includes(url),
      transport,
      client,
      turn: reply.pairing?.toString(),
      urgent: reply.urgent && stored,
      deadline: stored ? reply.deadline : now() + KEEP_UNSTORED_MS,
      withdrawn,
      seal(refusals) {
        const created_at = reply.keepsDate ? reply.createdAt : dateFor(reply, now(), refusals);
        return signEvent({ kind: NOSTR_CONNECT_KIND, created_at, tags: [['p', client]], content }, key);
      },
    });
  }

  #isRevoked({ transport, client }: Reply): boolean {
    if (this.#paired.get(transport + client)) return false;
    if (pairingOf(this.parts.store, transport, client) === undefined) return true;
    this.#paired.set(transport + client, true);
    return false;
  }

  /** Rows are deleted along with a later write. One that outlives a crash only makes a reply arrive twice. */
  #forget(row: number): void {
    this.#delivered.push(row);
    this.#tidyAfter(TIDY_MS.usual);
  }

  #tidyAfter(ms: number): void {
    if (!this.closed) this.#tidy ??= setTimeout(() => this.#tidyUp(), ms).unref();
  }

  #tidyUp(): void {
    const { store, log } = this.parts;
    this.#tidy = undefined;
    if (this.#delivered.length === 0) return;
    try {
      store.commit(() => {
        for (const row of this.#delivered) deleteReply(store, row);
      });
      this.#delivered = [];
      this.#tried = 0;
    } catch (error) {
      log.debug(`could not tidy the outbox: ${messageOf(error)}`);
      this.#tidyAfter(TIDY_MS.afterFault);
    }
  }
}
