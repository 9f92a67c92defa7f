// How a call waits for a device, and stops waiting.
import { Failure } from '../../core/failure.js';

/** Why `signal` was aborted, as an error that can go to the client. */
export function abortReason(signal: AbortSignal): Failure {
  return signal.reason instanceof Failure ? signal.reason : new Failure('the request was withdrawn');
}

export function checkNotAborted(signal: AbortSignal): void {
  if (signal.aborted) throw abortReason(signal);
}

/** Settles like `work`, or rejects as soon as `signal` is aborted. Whatever `work` gives after that is dropped. */
export function untilAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(abortReason(signal));
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort, { once: true });
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}

/** Where the one call in flight waits for a device's messages. A message that nobody waits for is dropped. */
export class Replies<Message> {
  #waiter: { offer(message: Message): void; reject(error: unknown): void } | undefined;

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
