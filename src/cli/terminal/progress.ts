export const formatCount = (count: number): string => count.toLocaleString('en-US');

/** One line that a terminal redraws. Anywhere else, a line every few seconds. A quick run prints none. */
export function progressLine(verb: string) {
  const { isTTY } = process.stderr;
  const every = isTTY ? 250 : 2000;
  let shownAt = performance.now();
  let drawn = false;
  return {
    show(records: number, fraction: number) {
      if (performance.now() - shownAt < every) return;
      shownAt = performance.now();
      drawn = isTTY;
      const text = `${verb} ${formatCount(records)} records${fraction <= 1 ? ` (${Math.floor(fraction * 100)}%)` : ''}`;
      process.stderr.write(isTTY ? `\r${text}` : `${text}\n`);
    },
    clear() {
      if (drawn) process.stderr.write('\r\x1b[K');
      drawn = false;
    },
  };
}
