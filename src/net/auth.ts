import type { EventTemplate, NostrEvent } from '../core/nostr/event.js';
import { elapsed, type Timings } from './timings.js';

const AUTH_KIND = 22242;

/** `undefined` when the key is not to be had just now, as while the vault is sealed. `never` for an identity's key. */
export type SignAuth = (transport: string, template: EventTemplate) => NostrEvent | 'never' | undefined;

interface Options {
  url: string;
  timings: Timings;
  now(): number;
  signAuth: SignAuth;
  send(text: string): void;
  onRefusal(words: string): void;
  /** The AUTHs that were sent have been answered or waited for: what was refused can be tried again. */
  onSettled(): void;
  onAnonymous(key: string): void;
}

/** NIP-42 for one connection. A key authenticates only once the relay has refused something for want of it. */
export class Auth {
  readonly #o: Options;
  #challenge: string | undefined;
  /** Waiting for a challenge. */
  readonly #wanted = new Set<string>();
  /** Event id to key. */
  readonly #unanswered = new Map<string, string>();
  readonly #tried = new Set<string>();
  #accepted = false;
  #refused = false;
  #sentAt = 0;

  constructor(options: Options) {
    this.#o = options;
  }

  get challenged(): boolean {
    return this.#challenge !== undefined;
  }

  /** Whether several keys have authenticated here, so that a refusal may mean that the relay keeps only one. */
  get crowded(): boolean {
    return this.#accepted && this.#tried.size > 1;
  }

  /** Whether it took one key and turned another away. */
  get choosy(): boolean {
    return this.crowded && this.#refused;
  }

  /** Of these keys, the first and the last to authenticate: a relay that keeps only one has lost one of the two. */
  endsOf(keys: string[]): string[] {
    const wanted = new Set(keys);
    const tried = [...this.#tried].filter((key) => wanted.has(key));
    return [...tried.slice(0, 1), ...tried.slice(-1)];
  }

  hasTried(keys: Iterable<string>): boolean {
    for (const key of keys) if (!this.#tried.has(key)) return false;
    return true;
  }

  /** Authenticates those of the keys that have not been, or all of them `again`. */
  request(keys: Iterable<string>, again: boolean): void {
    const underWay = new Set(this.#unanswered.values());
    for (const key of keys) if (!underWay.has(key) && (again || !this.#tried.has(key))) this.#wanted.add(key);
    this.#answer();
  }

  onChallenge(challenge: string): void {
    this.#challenge = challenge;
    this.#answer();
  }

  /** Whether this OK was for an AUTH. */
  onOk(id: string, accepted: boolean, words: string): boolean {
    const key = this.#unanswered.get(id);
    if (key === undefined) return false;
    this.#unanswered.delete(id);
    this.#tried.add(key);
    if (accepted) this.#accepted = true;
    else {
      this.#refused = true;
      this.#o.onRefusal(words);
    }
    if (this.#unanswered.size === 0) this.#o.onSettled();
    return true;
  }

  /** Some relays never answer an AUTH. */
  tick(): void {
    if (this.#unanswered.size === 0 || elapsed() - this.#sentAt < this.#o.timings.authMs) return;
    for (const id of [...this.#unanswered.keys()]) this.onOk(id, true, '');
  }

  reset(): void {
    this.#challenge = undefined;
    this.#accepted = this.#refused = false;
    for (const state of [this.#wanted, this.#unanswered, this.#tried]) state.clear();
  }

  #answer(): void {
    if (this.#challenge === undefined) return;
    const tags = [
      ['relay', this.#o.url],
      ['challenge', this.#challenge],
    ];
    const template = { kind: AUTH_KIND, created_at: Math.floor(this.#o.now() / 1000), content: '', tags };
    const keys = [...this.#wanted];
    this.#wanted.clear();
    for (const key of keys) {
      const event = this.#o.signAuth(key, template);
      if (event === 'never') this.#o.onAnonymous(key);
      if (typeof event !== 'object') continue;
      this.#unanswered.set(event.id, key);
      this.#sentAt = elapsed();
      this.#o.send(JSON.stringify(['AUTH', event]));
    }
  }
}
