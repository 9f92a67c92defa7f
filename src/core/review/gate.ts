/** How long something is on screen before a key or a tap can decide it. */
export const SETTLE_MS = 500;

/** Longer than the pause before a held key starts to repeat, which is 660 ms on X11. */
export const QUIET_MS = 750;

/**
 * Stands between the owner's hand and every decision. It opens for a subject that has been on screen long enough to be
 * seen, once the hand has been still. It lives outside the views, so that no remount makes it forget a held key.
 */
export class Gate {
  #subject: { name: string; seen?: object } | undefined;
  #disturbances = 0;
  #quiet = true;

  constructor(
    private readonly whenSeen: (then: () => void) => void,
    private readonly onChange: () => void,
    private readonly after: (ms: number, then: () => void) => void,
  ) {}

  /**
   * Call when a frame has been painted. `value` is what a decision would act on. It may grow under one name, as a
   * group of requests does, and the gate then gives out the latest value that has itself been seen.
   */
  show(name: string, value: object): void {
    if (this.#subject?.name !== name) this.#subject = { name };
    const subject = this.#subject;
    this.whenSeen(() =>
      this.after(SETTLE_MS, () => {
        const opens = !subject.seen;
        subject.seen = value;
        if (opens) this.onChange();
      }),
    );
  }

  hide(): void {
    this.#subject = undefined;
  }

  /** Call on a deciding key, a paste or stray typing. A held key keeps calling, so it keeps the gate shut. */
  disturb(): void {
    const disturbance = ++this.#disturbances;
    this.#quiet = false;
    this.after(QUIET_MS, () => {
      if (disturbance !== this.#disturbances) return;
      this.#quiet = true;
      this.onChange();
    });
  }

  /** What a key may decide now, if the subject is still this one. */
  open(name: string): object | undefined {
    return this.#quiet && this.#subject?.name === name ? this.#subject.seen : undefined;
  }
}
