import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';

const LIFETIME_MS = 10 * 60_000;

/**
 * Single-use challenges for people who are not logged in. Each carries its own date and MAC, so that nothing is kept
 * until one is used, and a flood of strangers cannot push out the owner's.
 */
export class Challenges {
  readonly #key = randomBytes(32);
  /** Until when each could still be offered again. */
  readonly #spent = new Map<string, number>();

  constructor(private readonly now: () => number) {}

  /** In base64url. */
  issue(purpose: string): string {
    const head = randomBytes(22);
    head.writeUIntBE(Math.floor(this.now()) + LIFETIME_MS, 0, 6);
    return this.#withMac(head, purpose);
  }

  isOpen(challenge: string, purpose: string): boolean {
    const head = Buffer.from(challenge, 'base64url').subarray(0, 22);
    const [given, genuine] = [Buffer.from(challenge), Buffer.from(this.#withMac(head, purpose))];
    if (head.length < 22 || given.length !== genuine.length || !timingSafeEqual(given, genuine)) return false;
    return this.now() < head.readUIntBE(0, 6) && !this.#spent.has(challenge);
  }

  /** Call it once the answer has been checked. Returns whether this was its first use. */
  spend(challenge: string, purpose: string): boolean {
    if (!this.isOpen(challenge, purpose)) return false;
    const now = this.now();
    for (const [old, until] of this.#spent) if (until <= now) this.#spent.delete(old);
    this.#spent.set(challenge, now + LIFETIME_MS);
    return true;
  }

  #withMac(head: Buffer, purpose: string): string {
    const mac = createHmac('sha256', this.#key).update(head).update(purpose).digest();
    return Buffer.concat([head, mac]).toString('base64url');
  }
}
