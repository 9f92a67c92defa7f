/** So many at once, then so many a second. */
interface Rate {
  burst: number;
  perSecond: number;
}

const STRANGER: Rate = { burst: 60, perSecond: 2 };
const ALL_STRANGERS: Rate = { burst: 600, perSecond: 50 };
const APPROVER: Rate = { burst: 300, perSecond: 50 };
const WARNINGS: Rate = { burst: 20, perSecond: 1 / 60 };
const MAX_BUCKETS = 4096;

/** Token buckets. Each approver has their own, so that strangers cannot use up the owner's. */
export class RateLimits {
  /** Least recently used first. */
  readonly #buckets = new Map<string, { tokens: number; at: number }>();

  admitsStranger(address: string): boolean {
    return this.#take(`address ${address}`, STRANGER) && this.#take('strangers', ALL_STRANGERS);
  }

  admitsApprover(name: string): boolean {
    return this.#take(`approver ${name}`, APPROVER);
  }

  /** Anyone can make a login fail, and that must not fill the log. */
  admitsWarning(): boolean {
    return this.#take('warnings', WARNINGS);
  }

  #take(key: string, { burst, perSecond }: Rate): boolean {
    const at = performance.now();
    const before = this.#buckets.get(key) ?? { tokens: burst, at };
    const tokens = Math.min(burst, before.tokens + ((at - before.at) * perSecond) / 1000);
    this.#buckets.delete(key);
    this.#buckets.set(key, { tokens: tokens >= 1 ? tokens - 1 : tokens, at });
    const [oldest] = this.#buckets.keys();
    if (oldest && this.#buckets.size > MAX_BUCKETS) this.#buckets.delete(oldest);
    return tokens >= 1;
  }
}
