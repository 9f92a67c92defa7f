import type { ServerResponse } from 'node:http';
import type { Topic } from '../daemon/parts.js';

const MAX_PER_LOGIN = 8;
/** Proxies drop a connection that is silent for a minute. */
const HEARTBEAT_MS = 25_000;
/** A busy daemon changes many times a second, and each change makes every page ask again. */
const GATHER_MS = 100;

/** Tells each open page what has changed, as server-sent events, for as long as its login lasts. */
export class Streams {
  /** Each one's login, oldest first. */
  readonly #open = new Map<ServerResponse, string>();
  readonly #changed = new Set<Topic>();

  constructor() {
    setInterval(() => this.#send(':\n\n'), HEARTBEAT_MS).unref();
  }

  add(response: ServerResponse, login: string): void {
    const own = [...this.#open].filter(([, it]) => it === login);
    for (const [oldest] of own.slice(0, 1 - MAX_PER_LOGIN)) this.#end(oldest);
    if (response.destroyed) return;
    response.writeHead(200, { 'Content-Type': 'text/event-stream', 'X-Accel-Buffering': 'no' });
    response.write('retry: 1000\n\n');
    this.#open.set(response, login);
    response.once('close', () => this.#open.delete(response));
  }

  tell(topic: Topic): void {
    if (this.#open.size === 0) return;
    if (this.#changed.size === 0) setTimeout(() => this.#flush(), GATHER_MS).unref();
    this.#changed.add(topic);
  }

  endAll(login: string): void {
    for (const [response, its] of this.#open) if (its === login) this.#end(response);
  }

  #flush(): void {
    this.#send([...this.#changed].map((topic) => `data: ${topic}\n\n`).join(''));
    this.#changed.clear();
  }

  #send(text: string): void {
    for (const response of this.#open.keys()) {
      if (response.writableNeedDrain) response.destroy();
      else response.write(text);
    }
  }

  #end(response: ServerResponse): void {
    this.#open.delete(response);
    response.end();
  }
}
