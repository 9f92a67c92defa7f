/** The only keys that approve, deny or confirm anything. */
export const DECIDING_KEYS = ['a', 'd', 'y', 'enter'] as const;
export type DecidingKey = (typeof DECIDING_KEYS)[number];

/** Keys typed while this process was busy are read between a timer and an immediate, so they count as early. */
export function after(ms: number, then: () => void): void {
  setTimeout(() => setImmediate(then), ms).unref();
}
