import type { NostrEvent } from '../core/nostr/event.js';
import { eventSchema } from '../core/nostr/schema.js';
import { formatDuration } from '../core/text/duration.js';
import { meaningOf, parseFrame, type RelayFrame, toRelayFrame } from './frames.js';
import { RelaySocket } from './socket.js';
import { DEFAULT_TIMINGS, elapsed } from './timings.js';

const WINDOW_MS = 60_000;
const BYTES_A_WINDOW = 64 * 1024 * 1024;
/** A small frame can still cost a signature check. */
const LEAST_FRAME_BYTES = 2048;

/** How much one relay may make us read in a minute, over however many connections. */
class Allowance {
  #since = elapsed();
  #spent = 0;

  /** Returns whether a frame of this size is still within it. */
  spend(bytes: number): boolean {
    if (elapsed() - this.#since >= WINDOW_MS) [this.#since, this.#spent] = [elapsed(), 0];
    this.#spent += Math.max(bytes, LEAST_FRAME_BYTES);
    return this.#spent <= BYTES_A_WINDOW;
  }
}

/** As much of NIP-01's filter as a reader sends. It always names whose events it wants. */
export interface Filter {
  authors: string[];
  kinds?: number[];
  ids?: string[];
  '#d'?: string[];
  since?: number;
  limit: number;
}

/** Whether an event claims to be what a filter asks for. Relays differ on tags and dates, so those are let pass. */
const isAskedFor = ({ authors, kinds, ids }: Filter, { pubkey, kind, id }: NostrEvent): boolean =>
  authors.includes(pubkey) && (kinds?.includes(kind) ?? true) && (ids?.includes(id) ?? true);

/** How a question ended. `detail` may hold the relay's own words, made safe to show. */
export interface RelayAnswer {
  state: 'ok' | 'unreachable' | 'silent' | 'auth-required' | 'refused';
  detail: string;
}

/** Gets each event that claims to match. Nothing has been verified. */
export type Take = (event: NostrEvent) => void;

interface Options {
  url: string;
  proxy(): string | undefined;
  onOpen?(): void;
  onDown?(why: string): void;
  /** The relay has closed a standing subscription, and not for want of a login. */
  onLapse?(): void;
}

interface Question {
  id: string;
  frame: ['REQ', string, ...Filter[]] | ['EVENT', NostrEvent];
  filters: Filter[];
  take: Take;
  events: number;
  answer: Promise<RelayAnswer>;
  settle(answer: RelayAnswer): void;
  timer?: NodeJS.Timeout;
}

/** For the connection, and then for each answer. */
const PATIENCE_MS = { direct: 8000, proxied: 30_000 };
const TICK_MS = 1000;
const HURRY_MS = 1000;
/** Relays cap the subscriptions of a connection, some at 10. */
const MAX_OPEN = 6;
const MAX_QUEUED = 100;
const MAX_EVENTS = 2000;
/** Room for the longest list that a key signs here. */
const MAX_VALUES = 200_000;

const OK: RelayAnswer = { state: 'ok', detail: '' };
const HUNG_UP: RelayAnswer = { state: 'unreachable', detail: 'bunkerd closed the connection' };
const WANTS_AUTH: RelayAnswer = {
  state: 'auth-required',
  detail: 'it demands a login (AUTH), which bunkerd never gives as your key',
};

/**
 * A connection for reading stored events and publishing signed ones, apart from those that carry NIP-46. It has no key
 * and no way to sign, so it cannot answer AUTH. No question rejects, and each ends within a bounded time.
 */
export class RelayReader {
  /** The last attempt to connect failed. A relay that has only hung up, as many do when idle, is not yet down. */
  down = false;
  readonly #socket: RelaySocket;
  readonly #ticker: NodeJS.Timeout;
  readonly #allowance = new Allowance();
  readonly #open = new Map<string, Question>();
  /** By what they ask, so that a burst of one question is sent once. */
  readonly #queued = new Map<string, Question>();
  readonly #standing = new Map<string, { filter: Filter; take: Take }>();
  #lastId = 0;
  #opened = false;
  #challenged = false;
  #closed = false;
  #failedAt = 0;
  #tickedAt = Date.now();

  constructor(private readonly options: Options) {
    const patience = () => this.#patience;
    this.#socket = new RelaySocket({
      url: options.url,
      proxy: options.proxy,
      timings: {
        ...DEFAULT_TIMINGS,
        get connectMs() {
          return patience();
        },
      },
      parse: (text) => this.#parse(text),
      probe: { ids: ['0'.repeat(64)], limit: 1 },
      background: true,
      onFrame: (frame) => this.#receive(frame),
      onOpen: () => {
        this.down = false;
        this.#opened = true;
        this.#challenged = false;
        this.#sendQueued();
        options.onOpen?.();
      },
      onClose: (why) => {
        this.down = !this.#opened;
        this.#opened = false;
        this.#failedAt = elapsed();
        this.#endAll({ state: 'unreachable', detail: why });
        if (this.down) options.onDown?.(why);
      },
    });
    this.#ticker = setInterval(() => this.#tick(), TICK_MS);
  }

  get connected(): boolean {
    return this.#socket.state === 'connected';
  }

  /** Asks for stored events. The answer is `ok` once the relay has sent all that it will. */
  ask(filters: Filter[], take: Take): Promise<RelayAnswer> {
    const id = this.#newId();
    return this.#queue(JSON.stringify(filters), { id, frame: ['REQ', id, ...filters], filters, take });
  }

  publish(event: NostrEvent): Promise<RelayAnswer> {
    return this.#queue(event.id, { id: event.id, frame: ['EVENT', event], filters: [], take() {} });
  }

  /** Replaces the standing subscriptions, one to a filter. They end with the connection, or when the relay likes. */
  listen(filters: Filter[], take: Take): void {
    for (const id of this.#standing.keys()) this.#send(['CLOSE', id]);
    this.#standing.clear();
    for (const filter of this.connected ? filters : []) {
      const id = this.#newId();
      this.#standing.set(id, { filter, take });
      this.#send(['REQ', id, filter]);
    }
  }

  /** Cuts a backoff short, unless an attempt has only just failed. */
  hurry(): void {
    if (this.#socket.state === 'disconnected' && elapsed() - this.#failedAt >= HURRY_MS) this.redial();
  }

  redial(): void {
    if (!this.#closed) this.#socket.redial();
  }

  close(): void {
    this.#closed = true;
    clearInterval(this.#ticker);
    this.#socket.close();
    this.#endAll(HUNG_UP);
  }

  get #patience(): number {
    return this.options.proxy() === undefined ? PATIENCE_MS.direct : PATIENCE_MS.proxied;
  }

  #newId(): string {
    return `r${++this.#lastId}`;
  }

  #send(frame: unknown[]): void {
    this.#socket.send(JSON.stringify(frame));
  }

  #queue(key: string, asked: Pick<Question, 'id' | 'frame' | 'filters' | 'take'>): Promise<RelayAnswer> {
    if (this.#closed) return Promise.resolve(HUNG_UP);
    const same = this.#queued.get(key);
    if (same) return same.answer;
    if (this.#queued.size >= MAX_QUEUED) return Promise.resolve({ state: 'silent', detail: 'it is far behind' });
    const { promise: answer, resolve: settle } = Promise.withResolvers<RelayAnswer>();
    this.#queued.set(key, { ...asked, events: 0, answer, settle });
    if (this.#socket.state === 'disconnected') this.redial();
    this.#sendQueued();
    return answer;
  }

  #sendQueued(): void {
    for (const [key, question] of this.#queued) {
      if (!this.connected || this.#open.size >= MAX_OPEN) return;
      this.#queued.delete(key);
      this.#open.set(question.id, question);
      question.timer = setTimeout(() => this.#giveUp(question), this.#patience);
      this.#send(question.frame);
    }
  }

  #giveUp(question: Question): void {
    const asked = this.#challenged ? ', after asking for a login (AUTH), which bunkerd never gives as your key' : '';
    this.#end(question, { state: 'silent', detail: `no answer in ${formatDuration(this.#patience)}${asked}` });
    // The socket may be half open.
    if (this.connected) this.#socket.wake();
  }

  #end(question: Question, answer: RelayAnswer): void {
    clearTimeout(question.timer);
    this.#open.delete(question.id);
    if (question.frame[0] === 'REQ') this.#send(['CLOSE', question.id]);
    question.settle(answer);
    this.#sendQueued();
  }

  #endAll(answer: RelayAnswer): void {
    for (const question of [...this.#open.values(), ...this.#queued.values()]) {
      clearTimeout(question.timer);
      question.settle(answer);
    }
    for (const held of [this.#open, this.#queued, this.#standing]) held.clear();
  }

  #parse(text: string): RelayFrame | undefined {
    if (this.#allowance.spend(text.length)) return toRelayFrame(parseFrame(text, MAX_VALUES), eventSchema);
    this.#socket.drop('the relay sent too much');
    return undefined;
  }

  #receive(frame: RelayFrame): void {
    if (frame.type === 'AUTH') this.#challenged = true;
    if (!('id' in frame)) return;
    const standing = this.#standing.get(frame.id);
    if (frame.type === 'EVENT' && standing && isAskedFor(standing.filter, frame.event)) standing.take(frame.event);
    const hasLapsed = frame.type === 'CLOSED' && this.#standing.delete(frame.id);
    if (hasLapsed && this.#refusal(frame.words, false) !== WANTS_AUTH) this.options.onLapse?.();

    const question = this.#open.get(frame.id);
    if (!question || (frame.type === 'OK') !== (question.frame[0] === 'EVENT')) return;
    if (frame.type === 'EVENT') {
      if (!question.filters.some((filter) => isAskedFor(filter, frame.event))) return;
      question.take(frame.event);
      // It has ignored the limit, so we apply one.
      if (++question.events >= MAX_EVENTS) this.#end(question, OK);
    } else if (frame.type === 'EOSE' || (frame.type === 'OK' && frame.accepted)) this.#end(question, OK);
    else this.#end(question, this.#refusal(frame.words, frame.type === 'OK'));
  }

  #refusal(words: string, publishing: boolean): RelayAnswer {
    const meaning = meaningOf(words);
    if (publishing && meaning === 'duplicate') return OK;
    if (meaning === 'auth' || (meaning === 'restricted' && this.#challenged)) return WANTS_AUTH;
    return { state: 'refused', detail: words ? `it refused, saying "${words}"` : 'it refused, and gave no reason' };
  }

  #tick(): void {
    const slept = Date.now() - this.#tickedAt >= DEFAULT_TIMINGS.sleepMs;
    this.#tickedAt = Date.now();
    if (slept) this.#socket.wake();
    else this.#socket.tick();
  }
}
