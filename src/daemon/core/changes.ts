/**
 * What changed, never how: a listener reads the new state for itself.
 * `lock` is any change of the vault's state, and `relays` any change of a relay's state.
 * `account` is news of an identity's profile or lists from anywhere but an app's request.
 */
export type Topic =
  'pending' | 'clients' | 'keys' | 'rules' | 'log' | 'relays' | 'signers' | 'lock' | 'config' | 'account' | 'approvers';

/** Listeners run at once, so a change has taken effect by the time that its command returns. Emit after the commit. */
export class Changes {
  readonly #listeners = new Set<(topic: Topic) => void>();

  /** Returns the function that stops listening. */
  listen(listener: (topic: Topic) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  emit(...topics: Topic[]): void {
    for (const topic of topics) for (const listener of this.#listeners) listener(topic);
  }
}
