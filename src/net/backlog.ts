import type { Delivery, Outcome } from './delivery.js';

const MAX_BACKLOG_REPLIES = 10_000;
export const MAX_BACKLOG_BYTES = 32 * 1024 * 1024;

/** The replies that one relay has yet to take, oldest first, bounded in number and in size. */
export class Backlog {
  readonly #deliveries = new Set<Delivery>();
  #bytes = 0;

  constructor(
    private readonly url: string,
    private readonly onRemove: (delivery: Delivery) => void,
  ) {}

  add(delivery: Delivery): void {
    if (this.#exceeds(1, delivery)) this.#makeRoom(delivery);
    this.#deliveries.add(delivery);
    this.#bytes += delivery.bytes;
  }

  finish(delivery: Delivery, outcome: Outcome): void {
    if (this.#remove(delivery)) delivery.release(this.url, outcome);
  }

  finishAll(outcome: Outcome): void {
    for (const delivery of this.#deliveries) this.finish(delivery, outcome);
  }

  expire(): void {
    for (const delivery of this.#deliveries) if (delivery.expired) this.finish(delivery, 'expired');
  }

  /** Takes replies out, for another connection to carry on with. */
  handOver(isMoving: (delivery: Delivery) => boolean): Delivery[] {
    return [...this.#deliveries].filter((delivery) => isMoving(delivery) && this.#remove(delivery));
  }

  #remove(delivery: Delivery): boolean {
    if (!this.#deliveries.delete(delivery)) return false;
    this.#bytes -= delivery.bytes;
    this.onRemove(delivery);
    return true;
  }

  #exceeds(share: number, { bytes }: Delivery): boolean {
    return this.#deliveries.size >= MAX_BACKLOG_REPLIES * share || this.#bytes + bytes > MAX_BACKLOG_BYTES * share;
  }

  /** Frees a tenth at once: first what another relay took, then decrypts, then the oldest of the rest. */
  #makeRoom(incoming: Delivery): void {
    const rank = ({ taken, reply }: Delivery) => (taken ? 0 : reply.urgent ? 2 : 1);
    for (const delivery of [...this.#deliveries].sort((a, b) => rank(a) - rank(b))) {
      if (!this.#exceeds(0.9, incoming)) return;
      this.finish(delivery, 'expired');
    }
  }
}
