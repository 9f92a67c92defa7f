import { Failure } from '../failure.js';
import { CENTURY, isForever, isNever, parseDuration } from './duration.js';
import { fold, unquote } from './words.js';

const DATE = /^(\d{4})([-/.])(\d\d?)\2(\d\d?)(?!\d)(?:t|,? at |,? )?/;
const NAMED_DAY = /^(yesterday|today|tomorrow)(?:,? at |,? )?/;
const CLOCK = /^(?:(\d\d?)(?::(\d\d)(?::(\d\d(?:\.\d+)?))?)? ?(am|pm)?)? ?(z|utc|[+-]\d\d:?\d\d)?$/;
const DAYS_AHEAD: Record<string, number> = { yesterday: -1, today: 0, tomorrow: 1 };

/** Milliseconds since 1970. A day with no time of day lasts until `end`, the next midnight. A moment has no length. */
export interface Span {
  start: number;
  end: number;
}

const tidy = (text: string) => fold(unquote(text));

/** Whether the text is meant as a date or a time of day, rather than as a length of time. */
const looksLikeDate = (text: string): boolean =>
  /^(\d+([-/:]\d|\.\d+\.| ?[ap]m$)|yesterday|today|tomorrow)/.test(tidy(text));

/** Minutes east of UTC. */
function offsetOf(zone: string): number {
  const [, sign, hours = 0, minutes = 0] = /^([+-])([01]\d|2[0-3]):?([0-5]\d)$/.exec(zone) ?? [];
  if (!sign) return /\d/.test(zone) ? Number.NaN : 0;
  return (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes));
}

/** Hours, minutes, seconds and milliseconds. */
function clockOf([, hour = '0', minute, second = '0', half]: RegExpExecArray): [number, number, number, number] {
  const [given, minutes, ms] = [Number(hour), Number(minute ?? 0), Math.round(Number(second) * 1000)];
  const hours = half ? (given % 12) + (half === 'pm' ? 12 : 0) : given;
  const exists = half ? given >= 1 && given <= 12 : given < 24 || (given === 24 && minutes + ms === 0);
  return [exists && minutes < 60 && ms < 60_000 ? hours : Number.NaN, minutes, 0, ms];
}

/**
 * Reads `2026-03-31`, `yesterday`, `15:00`, or a day with a time and perhaps a zone. `01/02/2026` is refused: its month
 * would be a guess. `dateZone` is for a date without a zone. `today` and a time alone are by the owner's own clock.
 */
function parseDate(text: string, now: number, dateZone: 'local' | 'utc'): Span {
  const refusal = new Failure(
    `"${text}" is not a date. Write it like 2026-03-31, 2026-03-31T18:00Z, today or 15:00.`,
    'usage',
  );
  const written = tidy(text);
  const [date, named] = [DATE.exec(written), NAMED_DAY.exec(written)];
  const clock = CLOCK.exec(written.slice((date ?? named)?.[0].length ?? 0));
  if (!clock) throw refusal;
  const [, hour, minute, , half, zone = date && dateZone === 'utc' ? 'z' : undefined] = clock;
  if (hour && !minute && !half) throw refusal;

  const offset = zone === undefined ? undefined : offsetOf(zone) * 60_000;
  const today = new Date(now + (offset ?? -new Date(now).getTimezoneOffset() * 60_000));
  const [year, month, day] = date
    ? [Number(date[1]), Number(date[3]) - 1, Number(date[4])]
    : [today.getUTCFullYear(), today.getUTCMonth(), today.getUTCDate() + (DAYS_AHEAD[named?.[1] ?? ''] ?? 0)];
  // `Date` takes 30 February for a day in March, and the year 26 for 1926.
  if (date && (year < 100 || new Date(Date.UTC(year, month, day)).getUTCMonth() !== month)) throw refusal;
  // By the calendar, since a day on which the clocks change is not 24 hours long.
  const on = (day: number) =>
    offset === undefined
      ? new Date(year, month, day, ...clockOf(clock)).getTime()
      : Date.UTC(year, month, day, ...clockOf(clock)) - offset;
  if (Number.isNaN(on(day))) throw refusal;
  return { start: on(day), end: on(hour ? day : day + 1) };
}

/** A time to look back to: a local date, a time today, how long ago, or `forever`, which spans them all. */
export function parsePast(text: string, now: number): Span {
  if (looksLikeDate(text)) return parseDate(text, now, 'local');
  if (tidy(text) === 'now') return { start: now, end: now };
  if (isForever(text)) return { start: 0, end: now + CENTURY };
  if (!/\d|^(an?|one) /.test(tidy(text))) {
    throw new Failure(
      'Give how long ago, such as 2h or 1mo, or a time such as 15:00, yesterday or 2026-03-31.',
      'usage',
    );
  }
  const moment = now - parseDuration(unquote(text).replace(/\s+ago$/i, ''));
  return { start: moment, end: moment };
}

/**
 * When something is to end: after a length of time, at a date in UTC, at a time today, or with `undefined`, never.
 * `today` and `tomorrow` last to their end. A date may have passed, as in a policy that was exported long ago.
 */
export function parseExpiry(text: string, now: number): number | undefined {
  if (isNever(text)) return undefined;
  if (!looksLikeDate(text)) return now + parseDuration(unquote(text).replace(/^in\s+/i, ''));
  const { start, end } = parseDate(text, now, 'utc');
  if (DATE.test(tidy(text))) return start;
  if (end > now) return end;
  throw hasPassed(text);
}

const hasPassed = (text: string) =>
  new Failure(`"${text}" has passed. Give a later time, such as "tomorrow 15:00" or 1h.`, 'usage');

/** The milliseconds until an expiry, for something that must have one. */
export function parseLifetime(text: string, now: number): number {
  const lifetime = (parseExpiry(text, now) ?? now + CENTURY) - now;
  if (lifetime > 0) return lifetime;
  throw hasPassed(text);
}

/** Such as `2026-03-31 18:00:00`, in the machine's time zone. */
export function formatLocalTime(ms: number): string {
  const shifted = new Date(ms - new Date(ms).getTimezoneOffset() * 60_000);
  return shifted.toISOString().slice(0, 19).replace('T', ' ');
}
