import { Failure, messageOf } from '../../core/failure.js';
import { type NostrEvent, toNpub } from '../../core/nostr/event.js';
import type { CipherRequest, RequestHead, SigningRequest } from '../../core/v0/request.js';
import { checkAddressee, type Signer, type SignerCall, type SignerHealth } from '../../core/v0/signer.js';
import { type DeviceCall, type DeviceSettings, type Link, type LinkHost, Refusal, Unavailable } from './link.js';
import { abortReason, checkNotAborted, untilAborted } from './replies.js';

interface Options {
  connect(host: LinkHost): Promise<Link>;
  onChange(): void;
  onFault(what: string): void;
}

const PROBE_MS = 20_000;

type Job<T> = (link: Link, call: DeviceCall) => Promise<T>;

/** One port, reader or upstream session. It serves one call at a time, for every identity that is attached to it. */
export class Device {
  #link: Link | undefined;
  #queue: Promise<unknown> = Promise.resolve();
  #calls = 0;
  #running: AbortController | undefined;
  #probe: { controller: AbortController; done: Promise<void> } | undefined;
  #closed = false;
  /** The key that the device gave when last asked. */
  #key: string | undefined;
  #offline: string | null = 'connecting';
  #waitingFor: string | null = null;
  #lastError: string | null = null;

  constructor(private readonly options: Options) {}

  /** Runs `job` in its turn, connecting first if need be. An aborted call rejects at once, even in the queue. */
  async use<T>(settings: DeviceSettings, call: SignerCall, job: Job<T>): Promise<T> {
    this.#probe?.controller.abort();
    this.#calls++;
    this.options.onChange();
    try {
      return await untilAborted(this.#enqueue(settings, call, job), call.signal);
    } catch (error) {
      if (!call.signal.aborted) this.#lastError = messageOf(error);
      throw error;
    } finally {
      this.#calls--;
      this.options.onChange();
    }
  }

  get offline(): boolean {
    return this.#offline !== null;
  }

  /** Asks an idle device for its key, to learn its health. It prompts nobody, and gives way to any call. */
  probe(settings: DeviceSettings): Promise<void> {
    if (this.#calls > 0) return Promise.resolve();
    const controller = new AbortController();
    this.#probe ??= { controller, done: this.#runProbe(settings, controller) };
    return this.#probe.done;
  }

  async readKey(link: Link, call: DeviceCall, next: 'sign' | 'cipher' | 'nothing'): Promise<string> {
    this.#key = await link.readKey(call, next);
    this.#offline = null;
    return this.#key;
  }

  health(pubkey?: string): SignerHealth {
    const lastError = this.#lastError;
    if (this.#calls > 0) {
      const queued = this.#calls > 1 ? ` (${this.#calls - 1} more queued)` : '';
      const detail = `waiting for the device${queued}${this.#waitingFor ? `: ${this.#waitingFor}` : ''}`;
      return { state: 'busy', detail, lastError };
    }
    if (this.#offline !== null) return { state: 'offline', detail: this.#offline, lastError };
    if (this.#key && this.#key !== pubkey) {
      const detail = `the device last held another key, ${toNpub(this.#key)}`;
      return { state: 'offline', detail, lastError, code: 'other-key' };
    }
    return { state: 'ready', detail: null, lastError };
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#drop(new Failure('the device was detached'));
    await this.#queue;
  }

  async #runProbe(settings: DeviceSettings, controller: AbortController): Promise<void> {
    const before = this.#offline;
    const { signal } = controller;
    const silent = new Unavailable('the device does not answer', 'Close any prompt that is open on it.');
    const timer = setTimeout(() => controller.abort(silent), PROBE_MS);
    try {
      await this.#enqueue(settings, { signal, note() {} }, (link, call) => this.readKey(link, call, 'nothing'));
    } catch (error) {
      if (!signal.aborted) this.#offline = messageOf(error);
    }
    clearTimeout(timer);
    this.#probe = undefined;
    if (this.#offline !== before) this.options.onChange();
  }

  #enqueue<T>(settings: DeviceSettings, call: SignerCall, job: Job<T>): Promise<T> {
    const turn = this.#queue.then(() => this.#run(settings, call, job));
    this.#queue = turn.catch(() => {});
    return turn;
  }

  async #run<T>(settings: DeviceSettings, call: SignerCall, job: Job<T>): Promise<T> {
    checkNotAborted(call.signal);
    if (this.#closed) throw new Failure('the device was detached');
    const running = new AbortController();
    const { signal } = running;
    const abort = () => running.abort(abortReason(call.signal));
    call.signal.addEventListener('abort', abort);
    this.#running = running;
    const waiting = (what: string) => {
      this.#waitingFor = what;
      this.options.onChange();
    };
    try {
      const link = this.#link ?? (await this.#connect());
      checkNotAborted(signal);
      return await job(link, { signal, settings, waiting, note: (name, value) => call.note(name, value) });
    } catch (thrown) {
      const error = signal.aborted ? abortReason(signal) : thrown;
      if (error instanceof Unavailable) this.#offline = error.message;
      if (call.confidential && error instanceof Refusal) {
        throw new Failure(`${error.verdict}: its reason is withheld, since it may quote the request`);
      }
      throw error;
    } finally {
      call.signal.removeEventListener('abort', abort);
      this.#running = undefined;
      this.#waitingFor = null;
      if (this.#closed) await this.#drop(new Failure('the device was detached'));
    }
  }

  async #connect(): Promise<Link> {
    let link: Link | undefined;
    let lostEarly: Unavailable | undefined;
    link = await this.options.connect({
      fault: (what) => {
        this.#lastError = what;
        this.options.onFault(what);
        this.options.onChange();
      },
      lost: (why) => {
        if (!link) lostEarly = why;
        else if (this.#link === link) void this.#drop(why);
      },
    });
    this.#link = link;
    if (lostEarly) void this.#drop(lostEarly);
    return link;
  }

  async #drop(why: Failure): Promise<void> {
    const link = this.#link;
    this.#link = undefined;
    this.#offline = why.message;
    this.#running?.abort(why);
    // The next call must not find the port still locked by this link.
    const closing = link?.close().catch(() => {});
    this.#queue = Promise.all([this.#queue, closing]);
    this.options.onChange();
    await closing;
  }
}

/** An identity on a device: the key that was pinned when it was attached. */
export class DeviceSigner implements Signer {
  constructor(
    private readonly device: Device,
    private readonly pubkey: string,
    private readonly settings: DeviceSettings,
  ) {}

  sign(request: SigningRequest, call: SignerCall): Promise<NostrEvent> {
    return this.#use(request, call, 'sign', async (link, call) => {
      const { verifySigned } = await import('../../core/devices/verify.js');
      return verifySigned(request, await link.sign(request, call));
    });
  }

  cipher(request: CipherRequest, call: SignerCall): Promise<string> {
    return this.#use(request, call, 'cipher', (link, call) => {
      if (!link.cipher) throw new Failure('this device cannot encrypt or decrypt');
      return link.cipher(request, call);
    });
  }

  health(): SignerHealth {
    return this.device.health(this.pubkey);
  }

  /** The device may serve other identities, so whoever made it closes it. */
  async close(): Promise<void> {}

  async #use<T>(request: RequestHead, call: SignerCall, next: 'sign' | 'cipher', job: Job<T>): Promise<T> {
    checkAddressee(request, this.pubkey);
    try {
      return await this.device.use(this.settings, call, async (link, call) => {
        const key = await this.device.readKey(link, call, next);
        checkNotAborted(call.signal);
        if (key === this.pubkey) return job(link, call);
        // Which key is for the owner alone: it would link two identities.
        call.note('deviceKey', key);
        throw new Failure('the device now holds another key than the one that was attached');
      });
    } catch (error) {
      if (!(error instanceof Unavailable)) throw error;
      throw new Failure(error.summary);
    }
  }
}
