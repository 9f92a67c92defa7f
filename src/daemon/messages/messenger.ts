import { Failure, messageOf } from '../../core/failure.js';
import { visible } from '../../core/text/visible.js';
import { elapsed } from '../../net/timings.js';
import { whyNotGiven } from '../authority/powers.js';
import { type Approver, listApprovers, updateApprover } from '../store/approvers.js';
import { Announcer, type Voice } from './announcer.js';
import { Codes } from './codes.js';
import { parseCommand } from './command.js';
import { Inbox, type Listener } from './inbox.js';
import { inert, type Letter } from './letters.js';
import { obey, type Scene } from './obey.js';
import { Post } from './post.js';

const ANSWER_MS = 10 * 60_000;
const GREETING_MS = 86_400_000;
/** Without a limit, a messenger that answers by itself would be answered for ever. */
const MAX_PUZZLED = { answers: 10, withinMs: 60_000 };

const greeting = (name: string): string =>
  `This is your bunkerd, and you are now its approver “${inert(name)}”. When an app needs you, its review comes here, ` +
  'and ends with the lines that answer it.\n\nTo check that your answers arrive, send: help';

/** All that passes between the bunker and one approver. */
class Conversation implements Listener, Voice {
  readonly pubkey: string;
  readonly addedAt: number;
  readonly #scene: Scene;
  #puzzledAt: number[] = [];
  #closed = false;

  constructor(
    private readonly parts: Scene['parts'],
    private readonly outgoing: Post,
    readonly approver: Approver<'nostr'>,
    private readonly wake: () => void,
  ) {
    this.pubkey = approver.subject;
    this.addedAt = approver.addedAt;
    const codes = new Codes(parts, approver.id);
    this.#scene = { parts, approver, codes, announcer: new Announcer(parts, codes, this) };
  }

  /** Once, however often the daemon starts, unless no relay takes it. */
  greet(): void {
    const { store, now } = this.parts;
    const { approver } = this;
    if (approver.details.greeted) return;
    const greeted = { ...approver, details: { ...approver.details, greeted: true } };
    this.#send(greeting(approver.name), now() + GREETING_MS, {
      onSent: () => store.commit(() => updateApprover(store, greeted)),
    });
  }

  /** Returns whether more is yet to be told. */
  announce(): boolean {
    return this.#scene.announcer.announce();
  }

  hear(text: string): void {
    const command = parseCommand(text);
    if (command) {
      this.#scene.announcer.refill();
      this.#puzzledAt = [];
    } else {
      this.#puzzledAt = this.#puzzledAt.filter((at) => elapsed() - at < MAX_PUZZLED.withinMs);
      if (this.#puzzledAt.length >= MAX_PUZZLED.answers) return;
      this.#puzzledAt.push(elapsed());
    }
    obey(this.#scene, command)
      .catch((error) => {
        if (error instanceof Failure) return `Nothing was done. ${inert(visible(error.message))}`;
        this.#report(error);
        return "That failed. The bunker's log has the details.";
      })
      .then((answer) => {
        if (answer) this.say(answer);
        this.wake();
      })
      .catch((error) => this.#report(error));
  }

  say(text: string): void {
    this.#send(text, this.parts.now() + ANSWER_MS);
  }

  post(letter: Letter): void {
    const { codes } = this.#scene;
    const code = codes.issue(letter);
    this.#send(letter.text(code.code), letter.expiresAt, {
      isStale: () => code.state === 'spent',
      onSent: () => codes.markSent(code),
    });
  }

  /** What has not gone out yet is withdrawn. */
  close(): void {
    this.#closed = true;
  }

  #send(text: string, deadline: number, { isStale, onSent }: { isStale?(): boolean; onSent?(): void } = {}): void {
    if (this.#closed) return;
    const withdrawn = () => this.#closed || isStale?.() === true;
    this.outgoing
      .send({ pubkey: this.pubkey, relays: this.approver.details.relays }, text, { deadline, withdrawn })
      .then((outcome) => {
        if (withdrawn()) return;
        if (outcome === 'sent') onSent?.();
        else this.parts.log.warn({ approver: this.pubkey, outcome }, 'no relay took a message: see `bunkerd doctor`');
      })
      .catch((error) => this.#report(error));
  }

  #report(error: unknown): void {
    this.parts.log.error({ approver: this.pubkey }, `could not answer an approver: ${messageOf(error)}`);
  }
}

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

  constructor(private readonly parts: Scene['parts']) {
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
