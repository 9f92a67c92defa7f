import type { Wire } from '../link.js';
import { elapsed } from '../timings.js';

const AUTH_KIND = 22242;

interface Options extends Wire {
  onRefusal(words: string): void;
  /** The AUTHs that were sent have been answered or waited for: what was refused can be tried again. */
  onSettled(): void;
  onAnonymous(key: string): void;
}

/** NIP-42 for one connection. A key authenticates only once the relay has refused something for want of it. */
export class Auth {
  #challenge: string | undefined;
  /** Waiting for a challenge. */
  readonly #wanted = new Set<string>();
  /** Event id to key. */
  readonly #unanswered = new Map<string, string>();
  readonly #tried = new Set<string>();
  #accepted = false;
  #refused = false;
  #sentAt = 0;

  constructor(private readonly options: Options) {}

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
    return [...keys].every((key) => this.#tried.has(key));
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
      this.options.onRefusal(words);
    }
    if (this.#unanswered.size === 0) this.options.onSettled();
    return true;
  }

  /** Some relays never answer an AUTH. */
  tick(): void {
    if (this.#unanswered.size === 0 || elapsed() - this.#sentAt < this.options.timings.authMs) return;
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
      ['relay', this.options.url],
      ['challenge', this.#challenge],
    ];
    const template = { kind: AUTH_KIND, created_at: Math.floor(this.options.now() / 1000), content: '', tags };
    const keys = [...this.#wanted];
    this.#wanted.clear();
    for (const key of keys) {
      const event = this.options.signAuth(key, template);
      if (event === 'never') this.options.onAnonymous(key);
      if (typeof event !== 'object') continue;
      this.#unanswered.set(event.id, key);
      this.#sentAt = elapsed();
      this.options.send(JSON.stringify(['AUTH', event]));
    }
  }
}
