import { messageOf } from '../../core/failure.js';
import { whyNotGiven } from '../authority/powers.js';
import type { Uses } from '../parts.js';
import { listApprovers } from '../store/approvers.js';
import { Conversation } from './conversation.js';
import { Inbox } from './inbox.js';
import type { Scene } from './obey.js';
import { Post } from './post.js';

export type MessengerParts = Scene['parts'] & Uses<'config'>;

const LOOK_MS = 200;
const RETRY_MS = 10_000;

/** Serves every approver by private message, from the vault's messenger key. */
export class Messenger {
  readonly #post: Post;
  readonly #inbox: Inbox;
  /** By the approver's public key. */
  readonly #conversations = new Map<string, Conversation>();
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(private readonly parts: MessengerParts) {
    const key = parts.vault.messengerKey();
    this.#inbox = new Inbox(
      parts,
      key,
      (author) => this.#conversations.get(author),
      () => this.#post.pool.resubscribe(),
    );
    this.#post = new Post(parts, key, (wrap) => this.#inbox.take(wrap));
  }

  /** Brings the conversations and the relays in line with the stored approvers and the config. */
  followRoster(): void {
    const { store, log } = this.parts;
    const approvers = listApprovers(store, 'nostr').filter(({ subject }) => {
      const obstacle = whyNotGiven(this.parts, 'approver', subject);
      if (obstacle) log.error({ approver: subject }, `an approver is ignored: ${obstacle}`);
      return !obstacle;
    });
    for (const [pubkey, conversation] of this.#conversations) {
      if (approvers.some(({ id }) => id === conversation.approver.id)) continue;
      conversation.close();
      this.#conversations.delete(pubkey);
    }
    const relays = [...new Set(approvers.flatMap(({ details }) => details.relays))];
    this.#post.listen(relays);
    this.#post.introduce(relays);
    for (const approver of approvers) {
      if (this.#conversations.has(approver.subject)) continue;
      const conversation = new Conversation(this.parts, this.#post, approver, () => this.wake());
      this.#conversations.set(approver.subject, conversation);
      conversation.greet();
    }
    this.wake();
  }

  /** What is waiting may have changed. Nothing on the request path waits for the look at it. */
  wake(delayMs = LOOK_MS): void {
    if (!this.#closed) this.#timer ??= setTimeout(() => this.#announce(), delayMs);
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#timer);
    this.#inbox.close();
    for (const conversation of this.#conversations.values()) conversation.close();
    this.#conversations.clear();
    void this.#post.pool.close();
  }

  #announce(): void {
    this.#timer = undefined;
    for (const conversation of this.#conversations.values()) {
      try {
        if (conversation.announce()) this.wake();
      } catch (error) {
        this.parts.log.error(`could not write to an approver: ${messageOf(error)}`);
        this.wake(RETRY_MS);
      }
    }
  }
}
