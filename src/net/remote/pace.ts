import { elapsed, type Timings } from '../timings.js';

/** The gap between events to one relay: doubled when it complains, and shortened by each event that it takes. */
export class Pace {
  #gapMs = 0;
  #sentAt = 0;
  #slowedAt = 0;

  constructor(private readonly timings: Timings) {}

  get limited(): boolean {
    return this.#gapMs > 0;
  }

  /** How long until the next event may be sent. */
  get waitMs(): number {
    return this.limited ? this.#sentAt + this.#gapMs - elapsed() : 0;
  }

  onSent(): void {
    this.#sentAt = elapsed();
  }

  onTaken(): void {
    this.#gapMs = this.#gapMs < this.timings.paceMinMs / 20 ? 0 : this.#gapMs * 0.85;
  }

  /** A burst is refused many times over, and counts once: only an event sent at the present pace can slow it. */
  onLimited(sentAt: number = this.#sentAt): void {
    if (sentAt < this.#slowedAt) return;
    this.#gapMs = Math.min(this.timings.paceMaxMs, this.limited ? this.#gapMs * 2 : this.timings.paceMinMs);
    this.#slowedAt = elapsed();
  }
}
