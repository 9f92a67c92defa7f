import type { KeyRequest } from '../../core/sorts/table.js';
import type { Uses } from '../parts.js';
import { listAccounts } from '../store/accounts.js';
import type { Keeper } from './keeper.js';

/** The way to `account/`, whose code is loaded only once an identity is synced. */
export class Accounts {
  #keeper: Keeper | undefined;
  #closed = false;

  constructor(private readonly parts: Uses<'config' | 'store' | 'vault' | 'changes' | 'log' | 'now' | 'running'>) {}

  /** Has a daemon keep up with the accounts that are already synced. */
  async start(): Promise<void> {
    if (listAccounts(this.parts.store).length > 0) (await this.keeper()).keepUp();
  }

  async keeper(): Promise<Keeper> {
    const { Keeper } = await import('./keeper.js');
    this.#keeper ??= new Keeper(this.parts);
    if (this.#closed) this.#keeper.close();
    else if (this.parts.running) this.#keeper.keepUp();
    return this.#keeper;
  }

  /**
   * Asks the account's relays about a request that is judged by what they hold. Never rejects, and takes a moment at
   * most. An identity's waits end in the order that they began. `undefined` when there is nothing to wait for.
   */
  catchUp(request: KeyRequest): Promise<void> | undefined {
    return this.#keeper?.catchUp(request);
  }

  /** Resolves once the requests that are now waiting for relays have gone on their way. */
  async caughtUp(): Promise<void> {
    await this.#keeper?.caughtUp();
  }

  close(): void {
    this.#closed = true;
    this.#keeper?.close();
  }
}
