import { Failure } from '../failure.js';
import { matchChoice, unquote } from './words.js';

const DAY = 86_400_000;
const UNITS = { y: 365 * DAY, mo: 30 * DAY, w: 7 * DAY, d: DAY, h: 3_600_000, m: 60_000, s: 1000, ms: 1 } as const;
type Unit = keyof typeof UNITS;

const SPELLINGS: [Unit, RegExp][] = [
  ['y', /^(y|(yr|year)s?)$/i],
  ['mo', /^(mo|mon|mth|month)s?$/i],
  ['w', /^(w|(wk|week)s?)$/i],
  ['d', /^(d|days?)$/i],
  ['h', /^(h|(hr|hour)s?)$/i],
  ['m', /^(m|(min|minute)s?)$/i],
  ['s', /^(s|(sec|second)s?)$/i],
  ['ms', /^(ms|milliseconds?)$/i],
];
const PART = /(?:(\d+(?:\.\d+)?)[\s-]*|(?:an?|one)\s+)([a-z]+)[\s,]*(?:and\s+)?/giy;

/** The longest length of time that can be written. It stands for "forever" where there must be an end. */
export const CENTURY = 100 * UNITS.y;

/** A length of time with an `M` in it that may mean months as well as minutes. */
export class MonthsOrMinutes extends Failure {
  constructor(
    amount: number,
    letter: string,
    /** The whole length, if minutes were meant. */
    readonly asMinutes: number,
  ) {
    super(`"${amount}${letter}" could be months or minutes. Write ${amount}mo or ${amount}min.`, 'usage');
  }
}

/**
 * Milliseconds in `90s`, `5m`, `1h30m`, `2 days` or `1 month`. A month is 30 days and a year 365. A bare number is
 * refused, and so is `6M`: the unit would be a guess.
 */
export function parseDuration(text: string): number {
  const written = unquote(text);
  const parts = [...written.matchAll(PART)].flatMap(([whole, amount = '1', word = '']) => {
    const unit = SPELLINGS.find(([, spelling]) => spelling.test(word))?.[0];
    return unit ? { whole, amount: Number(amount), word, unit } : [];
  });
  const total = parts.reduce((sum, { amount, unit }) => sum + amount * UNITS[unit], 0);
  if (parts.map(({ whole }) => whole).join('') !== written || total < 1 || total > CENTURY) {
    throw new Failure(`"${text}" is not a length of time. Write it like 30s, 5m, 1h, 7d, 6mo or 1y.`, 'usage');
  }
  // The units beside it can settle the matter: `1H30M` has minutes, and `1y6m` hardly has.
  const doubtful = parts.find(({ word }, at) => {
    const [before, after] = [parts[at - 1]?.unit, parts[at + 1]?.unit];
    return word === 'M' ? before !== 'h' && after !== 's' : word === 'm' && before === 'y';
  });
  if (doubtful) throw new MonthsOrMinutes(doubtful.amount, doubtful.word, Math.round(total));
  return Math.round(total);
}

/** Whether the text says that something is kept or remembered with no end. */
export const isForever = (text: string): boolean => matchChoice(text, ['forever']) !== undefined;

/** Whether the text says that something, such as an expiry, is not to happen. */
export const isNever = (text: string): boolean => matchChoice(text, ['never', 'forever']) !== undefined;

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

/** What is left of something's life, as "for 1h". What was given `CENTURY`, even some years ago, lasts "forever". */
export const formatLifetime = (ms: number, parts = 2): string =>
  ms > 0.9 * CENTURY ? 'forever' : `for ${formatDuration(ms, parts)}`;
