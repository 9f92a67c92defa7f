/** A queue that serves its owners in turn, and each owner's items in order. */
export class Turns<T> {
  readonly #lines = new Map<string, Set<T>>();

  get isEmpty(): boolean {
    return this.#lines.size === 0;
  }

  push(owner: string, item: T): void {
    const line = this.#lines.get(owner);
    if (line) line.add(item);
    else this.#lines.set(owner, new Set([item]));
  }

  shift(): T | undefined {
    for (const [owner, line] of this.#lines) {
      for (const item of line) {
        line.delete(item);
        // A Map iterates in order of insertion, so this sends the owner to the back.
        this.#lines.delete(owner);
        if (line.size > 0) this.#lines.set(owner, line);
        return item;
      }
    }
    return undefined;
  }

  delete(owner: string, item: T): void {
    const line = this.#lines.get(owner);
    if (line?.delete(item) && line.size === 0) this.#lines.delete(owner);
  }
}
