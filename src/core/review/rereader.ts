const MOST_REST_MS = 1000;
/** Under a flood of changes, a reader rests this many times as long as it took, leaving the daemon to its clients. */
const REST = 3;

export const restAfter = (tookMs: number, leastMs: number): number =>
  Math.max(leastMs, Math.min(MOST_REST_MS, REST * tookMs));

/** Reads once at a time. However many changes come during a reading, one more follows it. */
export class Rereader {
  #wanted = false;
  #reading = false;
  stopped = false;

  constructor(private readonly read: () => Promise<void>) {}

  async want(): Promise<void> {
    this.#wanted = true;
    if (this.#reading) return;
    this.#reading = true;
    while (this.#wanted && !this.stopped) {
      this.#wanted = false;
      await this.read();
    }
    this.#reading = false;
  }
}
