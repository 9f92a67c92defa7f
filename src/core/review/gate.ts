/** How long something is on screen before a key or a tap can decide it. */
export const SETTLE_MS = 500;

/** Longer than the pause before a held key starts to repeat, which is 660 ms on X11. */
export const QUIET_MS = 750;

/**
 * Stands between the owner's hand and every decision. It opens for a subject that has been on screen long enough to be
 * seen, once the hand has been still. It lives outside the views, so that no remount makes it forget a held key.
 */
export class Gate {
  #subject: { name: string; seen: boolean } | undefined;
  #disturbances = 0;
  #quiet = true;

  constructor(
    private readonly whenSeen: (then: () => void) => void,
    private readonly onChange: () => void,
    private readonly after: (ms: number, then: () => void) => void,
  ) {}

  /**
   * Call when a frame has been painted. Under one name, what a decision acts on may shrink but must never grow: time
   * on screen shows that the owner could notice a subject, not that they have read what was added to it.
   */
  show(name: string): void {
    const subject = { name, seen: false };
    this.#subject = subject;
    this.whenSeen(() =>
      this.after(SETTLE_MS, () => {
        subject.seen = true;
        this.onChange();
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

  /** Whether a key may decide this subject now. */
  isOpen(name: string | false): boolean {
    return this.#quiet && this.#subject?.seen === true && this.#subject.name === name;
  }
}
