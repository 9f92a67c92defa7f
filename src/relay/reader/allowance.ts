import { elapsed } from '../timings.js';

const WINDOW_MS = 60_000;
const BYTES_A_WINDOW = 64 * 1024 * 1024;
/** A small frame can still cost a signature check. */
const LEAST_FRAME_BYTES = 2048;

/** How much one relay may make us read in a minute, over however many connections. */
export class Allowance {
  #since = elapsed();
  #spent = 0;

  /** Returns whether a frame of this size is still within it. */
  spend(bytes: number): boolean {
    if (elapsed() - this.#since >= WINDOW_MS) [this.#since, this.#spent] = [elapsed(), 0];
    this.#spent += Math.max(bytes, LEAST_FRAME_BYTES);
    return this.#spent <= BYTES_A_WINDOW;
  }
}
