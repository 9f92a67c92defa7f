import { setTimeout as sleep } from 'node:timers/promises';
import { Failure } from '../core/failure.js';
import type { Control, DaemonControl } from '../daemon/control/client.js';
import type { Topic } from '../daemon/parts.js';

const RETRY_MS = 300;

/** A connection to the daemon that outlives the daemon's restarts. */
export class Link implements Control {
  #control: DaemonControl | undefined;
  #closed = false;
  readonly #listeners = new Set<(topic: Topic | 'link') => void>();

  private constructor(private readonly connect: () => Promise<DaemonControl>) {}

  /** Rejects if the first connection fails. */
  static async open(connect: () => Promise<DaemonControl>): Promise<Link> {
    const link = new Link(connect);
    await link.#attach();
    return link;
  }

  get connected(): boolean {
    return this.#control !== undefined;
  }

  call: Control['call'] = (method, params) =>
    this.#control?.call(method, params) ?? Promise.reject(new Failure('The daemon is not running.', 'not-running'));

  /** `link` says that the connection came or went, so anything may have changed. Returns the way to stop. */
  listen(listener: (topic: Topic | 'link') => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#control?.close();
  }

  #tell(topic: Topic | 'link'): void {
    for (const listener of this.#listeners) listener(topic);
  }

  async #attach(): Promise<void> {
    const control = await this.connect();
    await control.watch((topic) => this.#tell(topic));
    if (this.#closed) return control.close();
    this.#control = control;
    this.#tell('link');
    void control.closed.then(() => this.#reattach());
  }

  async #reattach(): Promise<void> {
    this.#control = undefined;
    this.#tell('link');
    while (!this.#closed && !this.#control) {
      await sleep(RETRY_MS, undefined, { ref: false });
      // The screen already says that the daemon is away.
      if (!this.#closed) await this.#attach().catch(() => {});
    }
  }
}
