import type { Socket } from 'node:net';
import type { WebSocket } from 'ws';
import { codeOf, messageOf } from '../core/failure.js';
import { dial } from './dial.js';
import { type RelayFrame, wordsOf } from './frames.js';
import { backoff, elapsed, type Timings } from './timings.js';

export type SocketState = 'connecting' | 'connected' | 'disconnected';

/**
 * `too-big`: the relay hung up over the size of a frame. `lost`: it hung up otherwise.
 * `sent-too-much`: we did, over the size of its frame. `given-up`: we did otherwise.
 */
export type Ending = 'too-big' | 'lost' | 'sent-too-much' | 'given-up';

interface Options {
  url: string;
  parse(text: string): RelayFrame | undefined;
  /** A filter that matches nothing, for a relay that ignores pings. */
  probe: object;
  /** Its frames give way to all other work. */
  background: boolean;
  timings: Timings;
  proxy(): string | undefined;
  onOpen(): void;
  onFrame(frame: RelayFrame): void;
  /** Also called for an attempt that never opened. */
  onClose(why: string, ending: Ending): void;
}

const PROBE_ID = 'probe';
const MESSAGE_TOO_BIG = 1009;
const MAX_UNSENT_BYTES = 96 * 1024 * 1024;

/** One WebSocket to a relay, dialled again for ever, and given up when it falls silent. */
export class RelaySocket {
  state: SocketState = 'disconnected';
  latencyMs: number | null = null;
  heardAt = 0;
  #ws: WebSocket | undefined;
  #tcp: Socket | undefined;
  /** Tells the current attempt from earlier ones, whose events may still arrive. */
  #attempt = 0;
  #failures = 0;
  #timer: NodeJS.Timeout | undefined;
  #openedAt = 0;
  #bytesRead = 0;
  #pingedAt: number | undefined;
  #asked: 'nothing' | 'ping' | 'probe' = 'nothing';

  constructor(private readonly options: Options) {
    void this.#connect();
  }

  send(text: string): void {
    if (this.state !== 'connected') return;
    // The replies of one commit go out in one write.
    const tcp = this.#tcp;
    if (tcp?.writableCorked === 0) {
      tcp.cork();
      process.nextTick(() => tcp.uncork());
    }
    this.#ws?.send(text);
  }

  tick(): void {
    if (this.state !== 'connected') return;
    const { pingMs, probeMs, deadMs } = this.options.timings;
    this.#noteLife();
    const silence = elapsed() - this.heardAt;
    if (silence >= deadMs) this.drop('the relay stopped answering');
    else if ((this.#ws?.bufferedAmount ?? 0) > MAX_UNSENT_BYTES) this.drop('the relay stopped reading');
    else if (silence >= probeMs && this.#asked !== 'probe') this.#probe();
    else if (silence >= pingMs && this.#asked === 'nothing') this.#ping();
  }

  /** After a sleep the network may be another one: an open socket must prove itself now, and no backoff is served. */
  wake(): void {
    if (this.state !== 'connected') {
      this.redial();
      return;
    }
    this.#noteLife();
    this.heardAt = elapsed() - this.options.timings.deadMs + this.options.timings.wakeMs;
    this.#ping();
    this.#probe();
  }

  /** Gives this connection up, and dials again after the backoff. */
  drop(why: string, ending: Ending = 'given-up'): void {
    if (this.state === 'connected' && elapsed() - this.#openedAt >= this.options.timings.stableMs) this.#failures = 0;
    this.close();
    this.#timer = setTimeout(() => this.#connect(), backoff(this.#failures++, this.options.timings));
    this.options.onClose(why, ending);
  }

  redial(): void {
    if (this.state === 'connected') this.drop('reconnecting');
    this.close();
    this.#failures = 0;
    void this.#connect();
  }

  close(): void {
    this.#attempt++;
    clearTimeout(this.#timer);
    this.#ws?.terminate();
    this.#ws = this.#tcp = undefined;
    this.state = 'disconnected';
    this.latencyMs = null;
  }

  async #connect(): Promise<void> {
    const { url, timings, proxy, background } = this.options;
    const attempt = ++this.#attempt;
    const current = () => attempt === this.#attempt;
    const via = proxy();
    const fail = (error: unknown) => {
      const route = via !== undefined && this.state === 'connecting' ? 'through the proxy: ' : '';
      if (!current()) return;
      if (codeOf(error) === 'WS_ERR_UNSUPPORTED_MESSAGE_LENGTH')
        this.drop('the relay sent too large a frame', 'sent-too-much');
      else this.drop(route + wordsOf(messageOf(error) || codeOf(error)), 'lost');
    };
    this.state = 'connecting';
    this.#timer = setTimeout(() => fail('no answer to the connection'), timings.connectMs);
    const ws = await dial(url, via, timings.connectMs, { background }).catch(fail);
    if (!ws) return;
    ws.on('error', fail);
    if (!current()) return ws.terminate();
    this.#ws = ws;
    ws.on('upgrade', (response) => {
      this.#tcp = response.socket;
    });
    ws.on('open', () => this.#opened());
    ws.on('pong', () => {
      if (current() && this.#pingedAt !== undefined) this.latencyMs = Math.round(elapsed() - this.#pingedAt);
      this.#pingedAt = undefined;
    });
    ws.on('message', (data) => current() && this.#receive(data.toString()));
    ws.on('close', (code, reason) => {
      const why = `the relay closed the connection (${`${code} ${wordsOf(reason.toString())}`.trim()})`;
      if (current()) this.drop(why, code === MESSAGE_TOO_BIG ? 'too-big' : 'lost');
    });
  }

  #opened(): void {
    clearTimeout(this.#timer);
    this.state = 'connected';
    this.#openedAt = this.heardAt = elapsed();
    this.#bytesRead = 0;
    this.#ping();
    this.options.onOpen();
  }

  #receive(text: string): void {
    const frame = this.options.parse(text);
    if (!frame) return;
    if (!('id' in frame) || frame.id !== PROBE_ID) this.options.onFrame(frame);
    else if (frame.type === 'EOSE') this.send(JSON.stringify(['CLOSE', PROBE_ID]));
  }

  /** Bytes count, not frames: one large frame over Tor can take longer than the silence that we allow. */
  #noteLife(): void {
    const bytesRead = this.#tcp?.bytesRead ?? 0;
    if (bytesRead === this.#bytesRead) return;
    this.#bytesRead = bytesRead;
    this.heardAt = elapsed();
    this.#asked = 'nothing';
  }

  #ping(): void {
    this.#asked = 'ping';
    this.#pingedAt = elapsed();
    this.#ws?.ping();
  }

  #probe(): void {
    this.#asked = 'probe';
    this.send(JSON.stringify(['REQ', PROBE_ID, this.options.probe]));
  }
}
