// NIP-46 has no word for "the owner has been asked". But `ping` never waits, so a bunker that answers one while a
// request stays open is holding that request, and a bunker that answers neither is out of reach.

import { randomUUID } from 'node:crypto';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { codeOf, Failure, type FailureCode, type Opening, openingOf } from '../core/failure.js';
import { GET_AGENT_KEY } from '../core/http/call.js';
import { formatRequest } from '../core/nip46/message.js';
import type { BunkerUri } from '../core/nip46/uri.js';
import type { NostrEvent } from '../core/nostr/event.js';
import { isPublicKey } from '../core/nostr/schnorr.js';
import { formatDuration } from '../core/text/duration.js';
import { visible, visibleStart } from '../core/text/visible.js';
import { elapsed } from '../net/timings.js';
import type { Settings } from './options.js';
import { type Reply, Wire } from './wire.js';

/** These need no decision, and do no harm if they arrive twice. */
const ANSWERED_AT_ONCE = ['connect', 'get_public_key', 'ping', GET_AGENT_KEY];
const RESEND_MS = 3000;
const FIRST_PING_MS = 1000;
/** Each ping is a record in the owner's transcript, so they are few. */
const HEARTBEAT_MS = 20_000;

interface Call {
  method: string;
  message: string;
  startedAt: number;
  /** A relay has taken it. */
  sent: boolean;
  /** The bunker is known to hold it. */
  held: boolean;
  link?: string;
  /** Aborted when it has ended. */
  over: AbortSignal;
  succeed(result: string): void;
  fail(error: unknown): void;
}

/** Requests to one bunker. Each ends in a result, or in a `Failure` whose code says what became of it. */
class Calls {
  readonly #settings: Settings;
  readonly #secret: string | undefined;
  readonly #wire: Wire;
  readonly #open = new Map<Reply['id'], Call>();
  #heardAt = Number.NEGATIVE_INFINITY;
  #ping: { answered: Promise<unknown>; since: number } | undefined;
  #closed = false;

  constructor(token: BunkerUri, settings: Settings) {
    this.#settings = settings;
    this.#secret = token.secret;
    this.#wire = new Wire(token, settings.proxy, (reply) => this.#receive(reply));
  }

  ask(method: string, params: string[], signal?: AbortSignal): Promise<string> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      if (this.#closed) throw closed();
      const id = randomUUID();
      const over = new AbortController();
      const endWith =
        <T>(settle: (outcome: T) => void) =>
        (outcome: T) => {
          if (!this.#open.delete(id)) return;
          over.abort();
          clearTimeout(timer);
          settle(outcome);
          this.#tidy();
        };
      const call: Call = {
        method,
        message: formatRequest(id, method, params),
        startedAt: elapsed(),
        sent: false,
        held: false,
        over: over.signal,
        succeed: endWith(resolve),
        fail: endWith(reject),
      };
      const timer = setTimeout(() => call.fail(this.#late(call)), this.#settings.timeoutMs);
      const abort = () => call.fail(signal?.reason);
      signal?.addEventListener('abort', abort);
      over.signal.addEventListener('abort', () => signal?.removeEventListener('abort', abort));
      this.#open.set(id, call);
      (ANSWERED_AT_ONCE.includes(method) ? this.#repeat(call) : this.#watch(call)).catch(call.fail);
    });
  }

  close(): void {
    this.#closed = true;
    for (const call of this.#open.values()) call.fail(closed());
    this.#wire.hangUp();
  }

  /** Relays keep nothing for a bunker that is away just then, so it is asked until it answers. */
  async #repeat(call: Call): Promise<void> {
    const left = () => Math.max(call.startedAt, this.#heardAt) + this.#settings.connectTimeoutMs - elapsed();
    for (let tries = 1; !call.held; tries++) {
      if (left() <= 0) throw this.#unreachable();
      const hasRelay = await this.#send(call, () => this.#wire.seal(call.message), left());
      // A bunker that has been heard may be restarting. Otherwise relays that fail twice are not worth the whole wait.
      if (!hasRelay && tries > 1 && this.#heardAt < 0) throw this.#unreachable();
      await sleep(Math.max(0, Math.min(RESEND_MS, left())), undefined, { signal: call.over });
      // If it is this program that has stalled, the answer may be waiting in a socket.
      await nextTurn();
    }
  }

  /** It is sealed only once: a second event would be a second request, with a second decision. */
  async #watch(call: Call): Promise<void> {
    let event: NostrEvent | undefined;
    const send = () => this.#send(call, () => (event ??= this.#wire.seal(call.message)), RESEND_MS);
    const pause = (ms: number) => sleep(ms, undefined, { signal: call.over });
    const moment = Math.min(FIRST_PING_MS, this.#settings.timeoutMs / 4);
    while (!(await send())) await this.#pong().then(() => pause(0));
    await pause(moment);
    await this.#pong();
    if (!call.held) {
      // The bunker is there now, but may have been away when the request passed.
      await send();
      await pause(moment / 2);
      if (!call.held) this.#tell(call);
    }
    for (;;) {
      await pause(HEARTBEAT_MS);
      if (elapsed() - this.#heardAt >= HEARTBEAT_MS / 2) await this.#pong();
    }
  }

  /** False if no relay is listening. */
  async #send(call: Call, seal: () => NostrEvent, timeoutMs: number): Promise<boolean> {
    call.over.throwIfAborted();
    const hasRelay = await this.#wire.listen(timeoutMs);
    call.over.throwIfAborted();
    if (!hasRelay) return false;
    void this.#wire
      .publish(seal(), () => call.over.aborted)
      .then((outcome) => {
        call.sent ||= outcome === 'sent';
        if (call.sent) return;
        if (outcome === 'too-large') call.fail(new Failure("The request is too large for the bunker's relays."));
        if (outcome === 'refused') call.fail(this.#unreachable("The bunker's relays refuse the request."));
      });
    return true;
  }

  /** One ping serves every request that waits. An error is as good an answer as `pong`. */
  async #pong(): Promise<void> {
    this.#ping ??= {
      since: elapsed(),
      answered: this.ask('ping', []).finally(() => {
        this.#ping = undefined;
      }),
    };
    await this.#ping.answered.catch((error) => {
      if (codeOf(error) === 'unreachable') throw error;
    });
  }

  #receive({ id, result, error }: Reply): void {
    const call = this.#open.get(id);
    if (!call) return;
    this.#heardAt = elapsed();
    if (result === 'auth_url' && error) {
      // It is only ever shown, and each relay brings a copy.
      const link = /^https?:\/\/\S{1,2000}$/i.test(error) ? visible(error) : undefined;
      if (!call.held || link !== call.link) this.#tell(call, link);
    } else if (error || typeof result !== 'string') call.fail(refusal(error || 'it gave no reason', this.#secret));
    else call.succeed(result);
  }

  #tell(call: Call, url?: string): void {
    call.held = true;
    call.link = url;
    const message = url
      ? `Waiting for the owner, who can decide at ${url}`
      : 'Waiting for the owner to approve the request, or to unlock the bunker.';
    this.#settings.onWait({ method: call.method, message, url });
  }

  #late(call: Call): Failure {
    const hasFallenSilent = this.#ping && elapsed() - Math.max(this.#ping.since, this.#heardAt) > RESEND_MS;
    const isThere = call.held || (!ANSWERED_AT_ONCE.includes(call.method) && this.#heardAt > call.startedAt);
    if (!isThere || hasFallenSilent) return this.#unreachable();
    const waited = formatDuration(this.#settings.timeoutMs);
    return new Failure(`Timed out: the bunker answers, but the request was not decided within ${waited}.`, 'timed-out');
  }

  #unreachable(known?: string): Failure {
    const { anyConnected, faults } = this.#wire.describe();
    const cause = anyConnected
      ? 'The bunker does not answer. Check that it is running and has been unlocked since it started, and that this token is still in use.'
      : "None of the bunker's relays can be reached. Check the network, and that the bunker is running.";
    return new Failure(`${known ?? cause}${faults.map((fault) => `\n  ${fault}`).join('')}`, 'unreachable');
  }

  /** A ping that no request waits for must not keep the process alive. */
  #tidy(): void {
    const [first] = this.#open.values();
    if (!first) this.#wire.rest();
    else if (this.#open.size === 1 && first.method === 'ping') first.succeed('');
  }
}

const closed = () => new Failure('This connection to the bunker was closed.');

/** A pairing with a bunker. `pubkey` is the identity's, in hex. */
export type Session = Awaited<ReturnType<typeof openSession>>;

export async function openSession(token: BunkerUri, settings: Settings) {
  const calls = new Calls(token, settings);
  const connect = () => calls.ask('connect', [token.pubkey, token.secret ?? '']);
  let reconnecting: Promise<unknown> | undefined;

  async function ask(method: string, params: string[], signal?: AbortSignal): Promise<string> {
    try {
      return await calls.ask(method, params, signal);
    } catch (error) {
      if (!isRefusal(error, 'unknownKey')) throw error;
      // A token remembers only so many client keys, so a program that runs for long may have to show it again.
      reconnecting ??= connect().finally(() => {
        reconnecting = undefined;
      });
      await reconnecting;
      return calls.ask(method, params, signal);
    }
  }

  try {
    await connect();
    const pubkey = await ask('get_public_key', []);
    if (!isPublicKey(pubkey)) throw new Failure('The bunker gave no valid public key.');
    return { pubkey, ask, close: () => calls.close() };
  } catch (error) {
    calls.close();
    throw error;
  }
}

const LEADS = { denied: 'Denied', 'timed-out': 'Timed out', failed: 'The bunker could not do it' };

/** Any other error counts as a denial. */
const CODES: Record<Opening, FailureCode & keyof typeof LEADS> = {
  expired: 'timed-out',
  tooOld: 'timed-out',
  misdated: 'failed',
  malformed: 'failed',
  tooLarge: 'failed',
  internal: 'failed',
  unknownMethod: 'failed',
  cannotDecrypt: 'failed',
  cannotSign: 'failed',
  unmetChallenge: 'failed',
  unknownKey: 'denied',
};

/** An error that the bunker answered with. */
class Refusal extends Failure {
  constructor(
    words: string,
    readonly opening: Opening | undefined,
  ) {
    const code = opening ? CODES[opening] : 'denied';
    super(`${LEADS[code]}: ${visibleStart(words, 500)}`, code);
  }
}

/** Another make of signer may quote what it was sent, so the token's secret is taken out. */
export const refusal = (words: string, secret: string | undefined): Failure =>
  new Refusal(secret ? words.replaceAll(secret, '…') : words, openingOf(words));

export const isRefusal = (error: unknown, opening: Opening): error is Failure =>
  error instanceof Refusal && error.opening === opening;
