import { Failure } from '../failure.js';

const UNITS = { w: 604_800_000, d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 } as const;
const PART = /(\d+(?:\.\d+)?)\s*(ms|w(?:eeks?)?|d(?:ays?)?|h(?:ours?|rs?)?|m(?:in(?:ute)?s?)?|s(?:ec(?:ond)?s?)?)\s*/g;
const CENTURY = 36_500 * UNITS.d;

/** Milliseconds in `90s`, `5m`, `1h30m` or `2 days`. A bare number is refused: its unit would be a guess. */
export function parseDuration(text: string): number {
  let total = 0;
  const rest = text
    .trim()
    .toLowerCase()
    .replace(PART, (_, amount: string, unit: string) => {
      total += Number(amount) * UNITS[(unit === 'ms' ? unit : unit[0]) as keyof typeof UNITS];
      return '';
    });
  if (rest !== '' || total < 1 || total > CENTURY) {
    throw new Failure(`"${text}" is not a length of time. Write it like 30s, 5m, 1h or 7d.`, 'usage');
  }
  return Math.round(total);
}

/** The largest `parts` units of a length of time, such as `4m 30s`. With every part, `parseDuration` reads it back. */
export function formatDuration(ms: number, parts = 2): string {
  const words: string[] = [];
  let rest = Math.max(0, Math.round(ms));
  for (const unit of ['d', 'h', 'm', 's', 'ms'] as const) {
    const amount = Math.floor(rest / UNITS[unit]);
    rest -= amount * UNITS[unit];
    if (amount > 0 || words.length > 0) words.push(amount > 0 ? `${amount}${unit}` : '');
  }
  return words.slice(0, parts).filter(Boolean).join(' ') || '0s';
}
