const PER_KEY = { burst: 20, perSecond: 0.5 };
const IN_ALL = { burst: 200, perSecond: 10 };
const PER_TOKEN = { burst: 500, perSecond: 100 };

class Bucket {
  #tokens: number;
  #filledAt: number;

  constructor(
    private readonly rate: { burst: number; perSecond: number },
    private readonly now: () => number,
  ) {
    this.#tokens = rate.burst;
    this.#filledAt = now();
  }

  add(tokens: number): number {
    const seconds = Math.max(0, this.now() - this.#filledAt) / 1000;
    this.#filledAt = this.now();
    this.#tokens = Math.min(this.rate.burst, Math.max(0, this.#tokens + seconds * this.rate.perSecond + tokens));
    return this.#tokens;
  }
}

/**
 * The events from unpaired keys that we will open: enough to tell an app that lost its key why it is refused.
 * A token's jobs all begin as strangers, and one with an old secret must not keep the others out. So many more of a
 * token's events are opened, only to see whether they hold its secret.
 */
export class StrangerBudget {
  readonly #perKey = new Map<string, Bucket>();
  readonly #perToken = new Map<string, Bucket>();
  readonly #inAll: Bucket;

  constructor(
    private readonly now: () => number,
    private readonly hasOpenInvite: (transport: string) => boolean,
    private readonly isToken: (transport: string) => boolean,
  ) {
    this.#inAll = new Bucket(IN_ALL, now);
  }

  allows(transport: string): boolean {
    // A flood on other keys must not keep out an app that has an invite.
    return this.#bucketOf(transport).add(0) >= 1 && (this.#inAll.add(0) >= 1 || this.hasOpenInvite(transport));
  }

  spend(transport: string): void {
    for (const bucket of [this.#bucketOf(transport), this.#inAll]) bucket.add(-1);
  }

  /** For a stranger who turned out to hold an invite. */
  refund(transport: string): void {
    for (const bucket of [this.#bucketOf(transport), this.#inAll]) bucket.add(1);
  }

  /** For an event that it no longer `allows`. */
  allowsLook(transport: string): boolean {
    return (this.#looksAt(transport)?.add(0) ?? 0) >= 1;
  }

  spendLook(transport: string): void {
    this.#looksAt(transport)?.add(-1);
  }

  #looksAt(transport: string): Bucket | undefined {
    if (!this.#perToken.has(transport) && this.isToken(transport)) {
      this.#perToken.set(transport, new Bucket(PER_TOKEN, this.now));
    }
    return this.#perToken.get(transport);
  }

  #bucketOf(transport: string): Bucket {
    const bucket = this.#perKey.get(transport) ?? new Bucket(PER_KEY, this.now);
    this.#perKey.set(transport, bucket);
    return bucket;
  }
}
