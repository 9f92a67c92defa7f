// The daemon's timers, on the virtual clock. This module also stands in for node:timers/promises.
import { clock, EPOCH } from '../core/clock.js';
import { life } from './life.js';

class Timer {
  #turn;
  #fire;

  constructor(act, ms, repeats) {
    this.ms = ms;
    this.#fire = () => {
      if (repeats) this.#turn = clock.after(ms, this.#fire);
      else life.timers.delete(this);
      act();
    };
    this.refresh();
  }

  refresh() {
    this.close();
    if (!life.alive) return this;
    this.#turn = clock.after(this.ms, this.#fire);
    life.timers.add(this);
    return this;
  }

  close() {
    if (this.#turn) this.#turn.act = undefined;
    life.timers.delete(this);
  }

  ref() {
    return this;
  }

  unref() {
    return this;
  }
}

/** As in Node.js, a wait that is out of range takes a millisecond. */
const delay = (ms) => (ms >= 1 && ms < 2 ** 31 ? ms : 1);

export function installTimers() {
  const clear = (timer) => timer?.close();
  Object.assign(globalThis, {
    setTimeout: (act, ms, ...args) => new Timer(() => act(...args), delay(ms), false),
    setInterval: (act, ms) => new Timer(act, delay(ms), true),
    setImmediate: (act, ...args) => new Timer(() => act(...args), 0, false),
    clearTimeout: clear,
    clearInterval: clear,
    clearImmediate: clear,
  });
  Object.defineProperty(globalThis, 'performance', { value: Object.assign(performance, { now: () => clock.now }) });
  Date.now = () => EPOCH + clock.now;

  // These answer from other threads, at a real time. hooks.js sends the program's `import()` here.
  const imports = {};
  globalThis.importInTurn = (url, load) => (imports[url] ??= clock.inTurn(load));
  const { subtle } = globalThis.crypto;
  for (const name of ['digest', 'importKey', 'verify']) {
    const real = subtle[name].bind(subtle);
    subtle[name] = (...args) => clock.inTurn(() => real(...args));
  }
}

export const setTimeout = (ms, value, { signal } = {}) =>
  new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const abort = () => {
      timer.close();
      reject(signal.reason);
    };
    const finish = () => {
      signal?.removeEventListener('abort', abort);
      resolve(value);
    };
    const timer = new Timer(finish, delay(ms), false);
    signal?.addEventListener('abort', abort);
  });

/** It outlives a crash. Every life shares the loaded modules, so a queue in one of them would be stuck for the next. */
export const setImmediate = (value) => clock.sleep(0).then(() => value);
