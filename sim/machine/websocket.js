// Stands in for the `ws` package: a socket to one of the simulation's relays. It can reach nothing else.
import { EventEmitter } from 'node:events';
import { clock } from '../core/clock.js';
import { trace } from '../core/trace.js';
import { life } from './life.js';

export const network = {
  /** By URL. */
  relays: new Map(),
  /** Sees each frame at the moment that it leaves the daemon. */
  tap: (_text) => {},
};

const errorWith = (code) => Object.assign(new Error(code), { code });

export class WebSocket extends EventEmitter {
  bufferedAmount = 0;
  #tcp = { bytesRead: 0, writableCorked: 0, cork() {}, uncork() {} };
  #name;
  #latency;
  #session;
  /** Nothing passes any more, and neither end is told. */
  #severed = false;

  constructor(url) {
    super();
    if (!life.alive) return;
    life.sockets.add(this);
    const relay = network.relays.get(url);
    this.#name = `${relay?.name}#${relay ? ++relay.dialled : url}`;
    this.#latency = relay?.drawLatency() ?? 1;
    clock.after(3 * this.#latency, () => {
      if (!life.sockets.has(this) || relay?.trouble.has('unreachable')) return;
      this.#session = relay?.accept(this);
      if (!this.#session)
        return this.#toDaemon(() => this.emit('error', errorWith(relay ? 'ECONNREFUSED' : 'ENOTFOUND')));
      this.#toDaemon(() => {
        this.emit('upgrade', { socket: this.#tcp });
        this.emit('open');
      });
      this.#session.greet();
    });
  }

  send(text) {
    if (!life.sockets.has(this)) return;
    trace.note(`> ${this.#name}`, text);
    network.tap(text);
    this.#toRelay(() => this.#session.receive(text));
  }

  ping() {
    if (life.sockets.has(this)) this.#toRelay(() => this.#session.pinged());
  }

  terminate() {
    if (life.sockets.delete(this)) clock.after(this.#latency, () => this.#session?.end());
  }

  // The rest is for the simulation, at the other end.

  /** The daemon has died. What it last sent may not have left the machine. */
  abandon() {
    this.#severed ||= Math.random() < 0.5;
    this.terminate();
  }

  sever() {
    this.#severed = true;
  }

  deliver(text) {
    this.#toDaemon(() => {
      trace.note(`< ${this.#name}`, text);
      this.#tcp.bytesRead += text.length;
      this.emit('message', text);
    });
  }

  deliverTooMuch() {
    this.#toDaemon(() => this.emit('error', errorWith('WS_ERR_UNSUPPORTED_MESSAGE_LENGTH')));
  }

  pong() {
    this.#toDaemon(() => {
      this.#tcp.bytesRead += 2;
      this.emit('pong');
    });
  }

  hangUp(code) {
    this.#toDaemon(() => {
      trace.note(`< ${this.#name}`, `hangs up with ${code}`);
      life.sockets.delete(this);
      this.emit('close', code, '');
    });
  }

  #toDaemon(act) {
    clock.after(this.#latency, () => !this.#severed && life.sockets.has(this) && act());
  }

  #toRelay(act) {
    clock.after(this.#latency, () => !this.#severed && this.#session?.open && act());
  }
}

export class WebSocketServer {
  constructor() {
    throw new Error('The simulation has no built-in relay.');
  }
}
