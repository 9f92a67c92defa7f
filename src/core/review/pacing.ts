// The pace of a screen, in the TUI and on the page: when a decision may be made, and how often it reads the daemon.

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

const MOST_REST_MS = 1000;
/** Under a flood of changes, a reader rests this many times as long as it took, leaving the daemon to its clients. */
const REST = 3;

export const restAfter = (tookMs: number, leastMs: number): number =>
  Math.max(leastMs, Math.min(MOST_REST_MS, REST * tookMs));

/** Reads once at a time. However many changes come during a reading, one more follows it. */
export class Rereader {
  #wanted = false;
  #reading = false;
  stopped = false;

  constructor(private readonly read: () => Promise<void>) {}

  async want(): Promise<void> {
    this.#wanted = true;
    if (this.#reading) return;
    this.#reading = true;
    while (this.#wanted && !this.stopped) {
      this.#wanted = false;
      await this.read();
    }
    this.#reading = false;
  }
}

/** As much of a review as tells it from a later one of the same request. */
export type Reading = { id: string; digest: string; summary: string; warnings: string[] };

/**
 * What has changed since the owner began to read a request, if anything has. Until they say that they have seen this,
 * no screen approves it: they may have made up their mind and looked away, for longer than the gate waits.
 */
export function changeText(read: Reading | undefined, now: Reading): string | undefined {
  if (read?.id !== now.id || read.digest === now.digest) return undefined;
  const changes = [
    read.summary !== now.summary && `It was “${read.summary}”.`,
    now.warnings.some((it) => !read.warnings.includes(it)) && 'It has a new warning.',
    read.warnings.some((it) => !now.warnings.includes(it)) && 'An earlier warning no longer holds.',
  ].filter(Boolean);
  return `This review changed while it was on screen. ${changes.join(' ') || 'What it is compared with has changed.'}`;
}

export const GONE =
  'That request is no longer waiting: it expired, was settled somewhere else, or the app sent it again.';

/** How long the place of a request that went away by itself stays empty. */
export const GONE_MS = 1500;
