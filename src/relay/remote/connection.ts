import { Auth } from '../auth.js';
import type { Outcome } from '../delivery.js';
import type { RelayFrame } from '../frames.js';
import type { LinkContext } from '../link.js';
import { RelaySocket, type SocketState } from '../socket.js';
import { Publisher } from './publisher.js';
import { meaningOf } from './refusal.js';
import { Subscriptions } from './subscriptions.js';

interface Listener {
  onError(why: string): void;
  /** It is `routine` when it only asks for an AUTH that is now on its way. */
  onRefusal(words: string, routine?: boolean): void;
  /** The relay goes on refusing keys that have authenticated beside others. Returns whether that is being remedied. */
  onCrowded(): boolean;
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

  constructor(
    private readonly url: string,
    private readonly context: LinkContext,
    private readonly listener: Listener,
  ) {
    const { timings, now, signAuth, proxy, onChange } = context;
    const send = (text: string) => this.socket.send(text);
    this.#auth = new Auth({
      url,
      timings,
      now,
      signAuth,
      send,
      onRefusal: listener.onRefusal,
      onAnonymous: listener.onAnonymous,
      onSettled: () => {
        this.subscriptions.retryRefused();
        this.publisher.retryRefused();
      },
    });
    this.subscriptions = new Subscriptions({
      timings,
      send,
      hasAuthenticated: (keys) => this.#auth.hasTried(keys),
      onRefusal: (words, keys, authenticated) => this.#refused(words, keys, authenticated),
      onLive: (roundTripMs) => {
        this.#eoseLatencyMs = Math.round(roundTripMs);
        onChange();
      },
      onStall: () => this.socket.drop('the relay did not answer a subscription'),
    });
    this.publisher = new Publisher({
      timings,
      send,
      heardAt: () => this.socket.heardAt,
      hasAuthenticated: (key) => this.#auth.hasTried([key]),
      onRefusal: (words, key, authenticated) => this.#refused(words, [key], authenticated),
    });
    this.socket = new RelaySocket({
      url,
      timings,
      proxy,
      onFrame: (frame) => this.#receive(frame),
      onOpen: () => {
        this.#down = false;
        this.subscriptions.setConnected(true);
        this.publisher.onOpen();
        onChange();
      },
      onClose: (why, ending) => {
        this.#down = true;
        this.#eoseLatencyMs = null;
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

  /** Cuts a backoff short. */
  hurry(): void {
    if (this.socket.state !== 'disconnected') return;
    this.#down = false;
    this.socket.redial();
  }

  tick(): void {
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
        this.context.onEvent(frame.event, { url: this.url, verified: false });
        break;
      case 'EOSE':
        this.subscriptions.onEose(frame.id);
        break;
      case 'CLOSED':
        this.subscriptions.onClosed(frame.id, frame.words);
        break;
      case 'AUTH':
        this.#auth.onChallenge(frame.challenge);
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
    const meaning = meaningOf(words);
    if (meaning !== 'auth' && !(meaning === 'restricted' && this.#auth.challenged)) return false;
    if (authenticated && this.#auth.crowded && this.listener.onCrowded()) return true;
    this.#auth.request(keys, authenticated);
    return !authenticated;
  }
}
