import type { Outcome } from '../delivery.js';
import { meaningOf, type RelayFrame, relayFrameParser } from '../frames.js';
import type { LinkContext } from '../link.js';
import { RelaySocket, type SocketState } from '../socket.js';
import { elapsed } from '../timings.js';
import { Auth } from './auth.js';
import { Publisher } from './publisher.js';
import { Subscriptions } from './subscriptions.js';

interface Listener {
  onError(why: string): void;
  /** It is `routine` when it only asks for an AUTH that is now on its way. */
  onRefusal(words: string, routine?: boolean): void;
  /** The relay goes on refusing keys that have authenticated beside others. Returns whether that is being remedied. */
  onCrowded(): boolean;
  /** Several keys have authenticated, and the relay may have kept only one of these two. */
  onShared(keys: string[]): void;
  /** The relay has refused an event of this key for a reason that may last. */
  onDoubt(key: string): void;
  onOpen(): void;
  onLive(): void;
  /** The relay wants this key to authenticate, and it never will. */
  onAnonymous(key: string): void;
}

/** Joins one socket to its authentication, its subscriptions and its publisher. */
export class Connection {
  readonly socket: RelaySocket;
  readonly subscriptions: Subscriptions;
  readonly publisher: Publisher;
  readonly #auth: Auth;
  /** Whether the last attempt ended, and none has opened since. */
  #down = false;
  #eoseLatencyMs: number | null = null;
  /** The relay shows a key's events only to that key. Once one has authenticated it may not say so again. */
  #guardsReading = false;
  /** An inbox was opened before its keys had authenticated, so the relay may be showing nothing of it. */
  #reopensInbox = false;
  #connectedAt = elapsed();

  constructor(
    url: string,
    private readonly context: LinkContext,
    private readonly listener: Listener,
  ) {
    const { timings, traffic, proxy, onChange } = context;
    const wire = { ...context, url, send: (text: string) => this.socket.send(text) };
    this.#auth = new Auth({
      ...wire,
      onRefusal: listener.onRefusal,
      onAnonymous: listener.onAnonymous,
      onSettled: () => {
        if (this.#auth.choosy) listener.onCrowded();
        else if (this.#auth.crowded) listener.onShared(this.#auth.endsOf(this.subscriptions.keys));
        if (this.#reopensInbox) this.subscriptions.renewAll();
        else this.subscriptions.retryRefused();
        this.#reopensInbox = false;
        this.publisher.retryRefused();
      },
    });
    this.subscriptions = new Subscriptions({
      ...wire,
      onEvent: (event) => context.onEvent(event, { url, verified: false }),
      hasAuthenticated: (keys) => this.#auth.hasTried(keys),
      onRefusal: (words, keys, authenticated) => {
        this.#refused(words, keys, authenticated);
        if (this.#asksForAuth(words)) this.#guardReading();
      },
      onLive: (roundTripMs) => {
        this.#eoseLatencyMs = Math.round(roundTripMs);
        listener.onLive();
        onChange();
      },
      onStall: () => this.socket.drop('the relay did not answer a subscription'),
    });
    this.publisher = new Publisher({
      ...wire,
      heardAt: () => this.socket.heardAt,
      hasAuthenticated: (key) => this.#auth.hasTried([key]),
      onRefusal: (words, key, authenticated) => {
        const mayPass = this.#refused(words, [key], authenticated);
        if (!mayPass && !['rate', 'size'].includes(meaningOf(words))) listener.onDoubt(key);
        return mayPass;
      },
    });
    this.socket = new RelaySocket({
      url,
      parse: relayFrameParser(traffic.kind),
      probe: { kinds: [traffic.kind], '#p': ['0'.repeat(64)], limit: 1 },
      background: traffic.inbox,
      timings,
      proxy,
      onFrame: (frame) => this.#receive(frame),
      onOpen: () => {
        this.#down = false;
        listener.onOpen();
        this.subscriptions.setConnected(true);
        this.publisher.onOpen();
        onChange();
      },
      onClose: (why, ending) => {
        this.#down = true;
        this.#eoseLatencyMs = null;
        this.#guardsReading = this.#reopensInbox = false;
        this.#auth.reset();
        this.subscriptions.setConnected(false);
        if (ending === 'sent-too-much') this.subscriptions.skipStored();
        this.publisher.onClose(ending);
        listener.onError(why);
      },
    });
  }

  get state(): SocketState {
    if (this.#down) return 'disconnected';
    return this.socket.state === 'connected' && this.subscriptions.complete ? 'connected' : 'connecting';
  }

  get latencyMs(): number | null {
    return this.socket.latencyMs ?? this.#eoseLatencyMs;
  }

  /** Whether it has gone without some subscription for longer than a reconnection takes. */
  get isLost(): boolean {
    return elapsed() - this.#connectedAt >= this.context.timings.lostMs && this.state !== 'connected';
  }

  setKeys(keys: string[]): void {
    if (this.#guardsReading) this.#auth.request(keys, false);
    this.subscriptions.setKeys(keys);
  }

  /** A message for a key that is subscribed for has not come. Returns whether something is being done that may help. */
  onUnheard(): boolean {
    if (!this.#auth.challenged) return false;
    if (this.#guardsReading) return this.#auth.crowded && this.listener.onCrowded();
    this.#guardReading();
    this.subscriptions.renewAll();
    return true;
  }

  /** Cuts a backoff short. */
  hurry(): void {
    if (this.socket.state !== 'disconnected') return;
    this.#down = false;
    this.socket.redial();
  }

  tick(): void {
    if (this.state === 'connected') this.#connectedAt = elapsed();
    for (const part of [this.socket, this.#auth, this.subscriptions, this.publisher]) part.tick();
  }

  close(outcome: Outcome): void {
    this.socket.close();
    this.publisher.onClose('given-up');
    this.publisher.backlog.finishAll(outcome);
  }

  #receive(frame: RelayFrame): void {
    switch (frame.type) {
      case 'EVENT':
        this.subscriptions.onEvent(frame.id, frame.event);
        break;
      case 'EOSE':
        this.subscriptions.onEose(frame.id);
        break;
      case 'CLOSED':
        this.subscriptions.onClosed(frame.id, frame.words);
        break;
      case 'AUTH':
        this.#auth.onChallenge(frame.challenge);
        if (this.context.traffic.inbox && !this.#guardsReading) {
          this.#reopensInbox = true;
          this.#guardReading();
        }
        break;
      case 'OK':
        if (!this.#auth.onOk(frame.id, frame.accepted, frame.words)) {
          this.publisher.onOk(frame.id, frame.accepted, frame.words);
        }
        break;
      case 'NOTICE':
        if (this.publisher.onNotice(frame.words)) this.listener.onRefusal(frame.words);
        else this.subscriptions.onNotice(frame.words);
    }
  }

  /** Returns whether what was refused may pass once its keys have authenticated. */
  #refused(words: string, keys: Iterable<string>, authenticated: boolean): boolean {
    const mayPass = this.#authenticate(words, keys, authenticated);
    // Last, or whoever is waiting to hear these keys would take a refusal that is being remedied for a failure.
    this.listener.onRefusal(words, mayPass);
    return mayPass;
  }

  #authenticate(words: string, keys: Iterable<string>, authenticated: boolean): boolean {
    if (!this.#asksForAuth(words)) return false;
    if (authenticated && this.#auth.crowded && this.listener.onCrowded()) return true;
    this.#auth.request(keys, authenticated);
    return !authenticated;
  }

  #asksForAuth(words: string): boolean {
    const meaning = meaningOf(words);
    return meaning === 'auth' || (meaning === 'restricted' && this.#auth.challenged);
  }

  #guardReading(): void {
    this.#guardsReading = true;
    this.#auth.request(this.subscriptions.keys, false);
  }
}
