/** So many at once, then so many a second. */
interface Rate {
  burst: number;
  perSecond: number;
}

const MAX_BUCKETS = 4096;

/** A token bucket for each key, all of one rate. `now` is in milliseconds. */
export class Buckets {
  /** Least recently used first. */
  readonly #buckets = new Map<string, { tokens: number; at: number }>();

  constructor(
    private readonly rate: Rate,
    private readonly now = () => performance.now(),
  ) {}

  has(key = ''): boolean {
    return this.#filled(key).tokens >= 1;
  }

  /** Takes a token, if there is one. */
  admits(key = ''): boolean {
    const has = this.has(key);
    if (has) this.add(-1, key);
    return has;
  }

  /** Gives tokens back, or takes as many of them as there are. */
  add(tokens: number, key = ''): void {
    const bucket = this.#filled(key);
    bucket.tokens = Math.max(0, bucket.tokens + tokens);
  }

  /** Takes tokens even if that leaves a debt. Returns the milliseconds until the debt is paid. */
  charge(tokens: number, key = ''): number {
    const bucket = this.#filled(key);
    bucket.tokens -= tokens;
    return Math.max(0, (-bucket.tokens * 1000) / this.rate.perSecond);
  }

  #filled(key: string) {
    const { burst, perSecond } = this.rate;
    const at = this.now();
    const before = this.#buckets.get(key) ?? { tokens: burst, at };
    const bucket = { tokens: Math.min(burst, before.tokens + (Math.max(0, at - before.at) / 1000) * perSecond), at };
    this.#buckets.delete(key);
    this.#buckets.set(key, bucket);
    if (this.#buckets.size > MAX_BUCKETS) this.#buckets.delete(this.#buckets.keys().next().value ?? '');
    return bucket;
  }
}
