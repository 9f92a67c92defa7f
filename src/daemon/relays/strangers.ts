import { Buckets } from '../../core/rates.js';

const PER_KEY = { burst: 20, perSecond: 0.5 };
const IN_ALL = { burst: 200, perSecond: 10 };
const PER_TOKEN = { burst: 500, perSecond: 100 };

/**
 * The events from unpaired keys that we will open: enough to tell an app that lost its key why it is refused.
 * A token's jobs all begin as strangers, and one with an old secret must not keep the others out. So many more of a
 * token's events are opened, only to see whether they hold its secret.
 */
export class StrangerBudget {
  readonly #perKey: Buckets;
  readonly #perToken: Buckets;
  readonly #inAll: Buckets;
  /** So that the database is asked once for each. */
  readonly #tokens = new Set<string>();

  constructor(
    now: () => number,
    private readonly hasOpenInvite: (transport: string) => boolean,
    private readonly isToken: (transport: string) => boolean,
  ) {
    this.#perKey = new Buckets(PER_KEY, now);
    this.#perToken = new Buckets(PER_TOKEN, now);
    this.#inAll = new Buckets(IN_ALL, now);
  }

  allows(transport: string): boolean {
    // A flood on other keys must not keep out an app that has an invite.
    return this.#perKey.has(transport) && (this.#inAll.has() || this.hasOpenInvite(transport));
  }

  spend(transport: string): void {
    this.#perKey.add(-1, transport);
    this.#inAll.add(-1);
  }

  /** For a stranger who turned out to hold an invite. */
  refund(transport: string): void {
    this.#perKey.add(1, transport);
    this.#inAll.add(1);
  }

  /** For an event that it no longer `allows`. */
  allowsLook(transport: string): boolean {
    if (!this.#tokens.has(transport) && this.isToken(transport)) this.#tokens.add(transport);
    return this.#tokens.has(transport) && this.#perToken.has(transport);
  }

  spendLook(transport: string): void {
    this.#perToken.add(-1, transport);
  }
}
