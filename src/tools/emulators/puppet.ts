import { setTimeout as sleep } from 'node:timers/promises';
import { Failure } from '../../core/failure.js';
import { type EventTemplate, fromHex, type NostrEvent, sha256Hex, toNpub } from '../../core/nostr/event.js';
import { generateKeyPair, type KeyPair, keyPair, signEvent, signHash } from '../../core/nostr/schnorr.js';
import { matchChoice } from '../../core/text/words.js';
import { FAULTS, type Fault } from './faults.js';

export interface PuppetOptions {
  /** The same seed gives the same key. Anyone who guesses the seed has that key. */
  seed?: string;
  fault?: string;
  /** Wait for `approve` or `reject` instead of approving at once. */
  manual?: boolean;
  /** Leave out the pauses of the real device. */
  fast?: boolean;
  say(line: string): void;
}

/** An emulated device's connection to the host. */
export interface Plug {
  /** What to give `key attach`. */
  target: string;
  unplug(): Promise<void>;
}

/** What every emulator has: a throw-away key, a button, and a way to misbehave. */
export class Puppet {
  key: KeyPair;
  fault: Fault | undefined;
  manual: boolean;
  readonly say: (line: string) => void;
  readonly #route: keyof typeof FAULTS;
  readonly #fast: boolean;
  #spare = generateKeyPair();
  #button: ((approved: boolean | undefined) => void) | undefined;
  #heldBack: (() => void) | undefined;

  constructor(route: keyof typeof FAULTS, { seed, fault, manual = false, fast = false, say }: PuppetOptions) {
    this.#route = route;
    this.key = seed === undefined ? generateKeyPair() : keyPair(fromHex(sha256Hex(`bunkerd/emulator/${seed}`)));
    this.manual = manual;
    this.#fast = fast;
    this.say = say;
    this.setFault(fault ?? 'none');
  }

  setFault(name: string): void {
    const known: readonly Fault[] = FAULTS[this.#route];
    const fault = matchChoice(name, [...known, 'none']);
    if (!fault) {
      throw new Failure(`The faults of the ${this.#route} emulator are: ${known.join(', ')}, none.`, 'usage');
    }
    this.fault = fault === 'none' ? undefined : fault;
  }

  /** A second call brings the first key back. */
  switchKey(): void {
    [this.key, this.#spare] = [this.#spare, this.key];
    this.say(`now holding ${toNpub(this.key.pubkey)}`);
  }

  /** Resolves with the owner's choice, or `undefined` when the prompt is dismissed or replaced. */
  async prompt(what: string): Promise<boolean | undefined> {
    if (!this.manual) {
      this.say(`${this.fault === 'reject' ? 'rejecting' : 'approving'}: ${what}`);
      return this.fault !== 'reject';
    }
    this.press(undefined);
    this.say(`asked to ${what}. Type approve or reject.`);
    return new Promise((resolve) => {
      this.#button = resolve;
    });
  }

  /** Returns whether a prompt was open. */
  press(approved: boolean | undefined): boolean {
    const button = this.#button;
    this.#button = undefined;
    button?.(approved);
    return button !== undefined;
  }

  async pause(ms: number): Promise<void> {
    if (!this.#fast) await sleep(ms, undefined, { ref: false });
  }

  signId(id: string): string {
    return signHash(this.fault === 'wrong-signature' ? sha256Hex(id) : id, this.key.secret);
  }

  /** An altered event is validly signed, so that only a comparison with the request shows it. */
  sign(template: EventTemplate): NostrEvent {
    const event = signEvent(this.fault === 'altered-event' ? { ...template, content: 'altered' } : template, this.key);
    return { ...event, sig: this.signId(event.id) };
  }

  /** Under `late-answer` an answer is held back, and goes out just before the next one. */
  answer(send: () => void): void {
    this.#heldBack?.();
    this.#heldBack = undefined;
    if (this.fault === 'late-answer') this.#heldBack = send;
    else send();
  }
}
