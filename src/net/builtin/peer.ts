import type { Socket } from 'node:net';
import type { WebSocket } from 'ws';

/** Frames handled for one connection before the others, and the rest of the daemon, get their turn. */
const FRAMES_PER_TURN = 8;
const MASKED_HEADER_BYTES = 6;

interface Options {
  ws: WebSocket;
  tcp: Socket;
  onFrame(text: string): void;
  /** `heldBytes` has changed by this much. */
  onHeld(bytes: number): void;
}

/** One connection to the built-in relay. A burst is read no faster than it is handled, so it waits at the sender. */
export class Peer {
  /** Memory that this connection is holding, in both directions. */
  heldBytes = 0;
  readonly #inbox: string[] = [];
  #unhandledBytes = 0;
  #heard = true;

  constructor(private readonly options: Options) {
    const { ws, tcp } = options;
    tcp.prependListener('data', (chunk: Buffer) => {
      this.#heard = true;
      this.#unhandledBytes += chunk.length;
      this.#account();
    });
    tcp.on('drain', () => this.#account());
    // Control frames may come between the fragments of a message, so they settle only their own bytes.
    for (const control of ['ping', 'pong']) {
      ws.on(control, (data: Buffer) => {
        this.#unhandledBytes = Math.max(0, this.#unhandledBytes - data.length - MASKED_HEADER_BYTES);
      });
    }
    ws.on('close', () => this.#account());
    // ws has already closed the connection with the code that says why.
    ws.on('error', () => {});
    ws.on('message', (data) => {
      const waiting = this.#inbox.push(data.toString());
      if (waiting === 1) setImmediate(() => this.#takeTurn());
      if (waiting > FRAMES_PER_TURN) ws.pause();
    });
  }

  get isOpen(): boolean {
    return this.options.ws.readyState === this.options.ws.OPEN;
  }

  get unsentBytes(): number {
    return this.options.ws.bufferedAmount;
  }

  send(text: string): void {
    if (!this.isOpen) return;
    this.options.ws.send(text);
    this.#account();
  }

  heartbeat(): void {
    if (this.#heard) this.options.ws.ping();
    else this.terminate();
    this.#heard = false;
  }

  terminate(): void {
    this.#inbox.length = 0;
    this.options.ws.terminate();
    this.#account();
  }

  #takeTurn(): void {
    // Corked, the answers of a turn leave in one write.
    this.options.tcp.cork();
    for (const text of this.#inbox.splice(0, FRAMES_PER_TURN)) this.options.onFrame(text);
    this.options.tcp.uncork();
    if (this.#inbox.length > 0) {
      setImmediate(() => this.#takeTurn());
      return;
    }
    // This also forgets the start of the next frame, which is no more than a read or two.
    this.#unhandledBytes = 0;
    this.#account();
    this.options.ws.resume();
  }

  #account(): void {
    const before = this.heldBytes;
    this.heldBytes = this.options.tcp.destroyed ? 0 : this.#unhandledBytes + this.unsentBytes;
    if (this.heldBytes !== before) this.options.onHeld(this.heldBytes - before);
  }
}
