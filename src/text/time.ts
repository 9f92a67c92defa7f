import { Failure } from '../failure.js';

const TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?))? ?(Z|UTC|[+-]\d\d:?\d\d)?$/;

/** Whether the text is meant as a date rather than as a length of time. */
export const looksLikeDate = (text: string): boolean => /^\s*\d+[-/]|^\s*\d+\.\d+\./.test(text);

/** Milliseconds since 1970 for an ISO 8601 date or time. `01/02/2026` is refused: its month would be a guess. */
export function parseTime(text: string, defaultZone: 'local' | 'utc'): number {
  const [, date, time = '00:00', zone] = TIME.exec(text.trim().toUpperCase()) ?? [];
  const offset = zone?.replace('UTC', 'Z') ?? (defaultZone === 'utc' ? 'Z' : '');
  const ms = Date.parse(`${date}T${time}${offset}`);
  // `Date` takes 30 February for a day in March.
  if (!date || Number.isNaN(ms) || !new Date(date).toISOString().startsWith(date)) {
    throw new Failure(`"${text}" is not a date. Write it like 2026-03-31 or 2026-03-31T18:00Z.`, 'usage');
  }
  return ms;
}

/** Such as `2026-03-31 18:00:00`, in the machine's time zone. */
export function formatLocalTime(ms: number): string {
  const shifted = new Date(ms - new Date(ms).getTimezoneOffset() * 60_000);
  return shifted.toISOString().slice(0, 19).replace('T', ' ');
}
