import { randomInt } from 'node:crypto';

// Without vowels it spells nothing, and with a digit autocorrect leaves it alone. Letters come first, so that the
// keyboard is switched once. No letter looks like a digit: there is no B, G, I, L, O, Q, S or Z, and no 0 or 1.
const LETTERS = 'CDFHJKMNPRTVWX';
const DIGITS = '23456789';

const pick = (from: string, length: number): string =>
  Array.from({ length }, () => from[randomInt(from.length)]).join('');

/** One of 19 million, such as `KMXT479`. */
export const newCode = (): string => pick(LETTERS, 4) + pick(DIGITS, 3);
