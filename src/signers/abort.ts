import { Failure } from '../failure.js';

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
