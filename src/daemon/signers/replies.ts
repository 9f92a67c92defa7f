import { abortReason } from './link.js';

interface Waiter<Message> {
  offer(message: Message): void;
  reject(error: unknown): void;
}

/** Where the one call in flight waits for a device's messages. A message that nobody waits for is dropped. */
export class Replies<Message> {
  #waiter: Waiter<Message> | undefined;

  /**
   * Resolves with the first thing that `pick` makes of a message, or with `undefined` after `ms`.
   * `pick` returns `undefined` to keep waiting, and throws to give up.
   */
  next<T>(pick: (message: Message) => T | undefined, o: { signal?: AbortSignal; ms?: number }): Promise<T | undefined> {
    const { signal, ms } = o;
    if (signal?.aborted) return Promise.reject(abortReason(signal));
    return new Promise((resolve, reject) => {
      const settle = (how: () => void) => {
        clearTimeout(timer);
        signal?.removeEventListener('abort', abort);
        this.#waiter = undefined;
        how();
      };
      const abort = () => settle(() => reject(signal && abortReason(signal)));
      const timer = ms === undefined ? undefined : setTimeout(() => settle(() => resolve(undefined)), ms);
      signal?.addEventListener('abort', abort);
      this.#waiter = {
        reject: (error) => settle(() => reject(error)),
        offer(message) {
          const picked = pick(message);
          if (picked !== undefined) settle(() => resolve(picked));
        },
      };
    });
  }

  deliver(message: Message): void {
    try {
      this.#waiter?.offer(message);
    } catch (error) {
      this.fail(error);
    }
  }

  fail(error: unknown): void {
    this.#waiter?.reject(error);
  }
}
