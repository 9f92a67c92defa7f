import { useLayoutEffect, useState } from 'preact/hooks';

/** A value that outlives the screens that show it. */
export class Cell<T> {
  readonly #listeners = new Set<(value: T) => void>();

  constructor(private current: T) {}

  get value(): T {
    return this.current;
  }

  set(value: T): void {
    if (Object.is(value, this.current)) return;
    this.current = value;
    for (const listener of [...this.#listeners]) listener(value);
  }

  /** Returns the way to stop. */
  listen(listener: (value: T) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }
}

export function useCell<T>(cell: Cell<T>): T {
  const [, redraw] = useState({});
  const { value } = cell;
  useLayoutEffect(() => {
    // Another component's effect may have changed it since this one was drawn.
    if (cell.value !== value) redraw({});
    return cell.listen(() => redraw({}));
  }, [cell]);
  return value;
}
