import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { CENTURY, formatLifetime, isForever, parseDuration } from '../../src/core/text/duration.ts';
import { parseExpiry, parseLifetime, parsePast } from '../../src/core/text/time.ts';

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];

describe('a length of time', () => {
  test.each([
    ['90s', 90_000],
    ['6m', 6 * MINUTE],
    ['6 MIN', 6 * MINUTE],
    ['500MS', 500],
    ['1H30M', 90 * MINUTE],
    ['5M30S', 5.5 * MINUTE],
    ['1.5h', 90 * MINUTE],
    ['1 hour and 30 minutes', 90 * MINUTE],
    ['1d, 2h', 26 * HOUR],
    ['an hour', HOUR],
    ['“2 weeks”', 14 * DAY],
    ['1 month', 30 * DAY],
    ['6mo', 180 * DAY],
    ['6 Months', 180 * DAY],
    ['1y', 365 * DAY],
    ['1y6mo', 545 * DAY],
  ])('%j is %i ms', (text, ms) => expect(parseDuration(text)).toBe(ms));

  test.each(['3M', '3 M', '3M 2d', '1Y3M', '1y3m'])('%j is not taken for minutes', (text) => {
    expect(() => parseDuration(text)).toThrow('could be months or minutes. Write 3mo or 3min.');
  });

  test.each(['', '5', '0s', '-5m', '1,5h', '1h 5', '5 moons', 'as', '101y', 'forever'])('%j is none', (text) => {
    expect(() => parseDuration(text)).toThrow('is not a length of time');
  });

  test('"never" does not mean forever', () => {
    expect(['forever', 'For ever', 'ALWAYS', 'never', 'off'].map(isForever)).toEqual([true, true, true, false, false]);
  });
});

describe('in Berlin, the day after its clocks went forward', () => {
  const { TZ } = process.env;
  beforeAll(() => {
    process.env.TZ = 'Europe/Berlin';
  });
  afterAll(() => {
    if (TZ === undefined) delete process.env.TZ;
    else process.env.TZ = TZ;
  });
  const at = (time) => Date.parse(`2026-${time}Z`);
  // Half past midnight there, and still the day before in UTC.
  const now = at('03-29T22:30');

  test.each([
    ['today', '03-29T22:00', '03-30T22:00'],
    ['Yesterday', '03-28T23:00', '03-29T22:00'],
    ['2026-03-29', '03-28T23:00', '03-29T22:00'],
    ['2026/1/31', '01-30T23:00', '01-31T23:00'],
    ['2026-03-29 UTC', '03-29T00:00', '03-30T00:00'],
    ['15:00', '03-30T13:00'],
    ['15:00Z', '03-29T15:00'],
    ['3pm', '03-30T13:00'],
    ['12:05 AM', '03-29T22:05'],
    ['yesterday at 9:05', '03-29T07:05'],
    ['2026-03-01 00:00', '02-28T23:00'],
    ['2026-03-01T18:00:01.250-05:30', '03-01T23:30:01.250'],
    ['2 hours ago', '03-29T20:30'],
    ['1 month', '02-27T22:30'],
    ['now', '03-29T22:30'],
  ])('looking back, %j starts at %s UTC', (text, start, end = start) => {
    expect(parsePast(text, now)).toEqual({ start: at(start), end: at(end) });
  });

  test('looking back, "forever" has no start and no end in sight', () => {
    expect(parsePast('Forever', now)).toEqual({ start: 0, end: now + CENTURY });
  });

  test.each([
    '01/02/2026',
    '2026-02-30',
    '2026-13-01',
    '2026-03-01 9',
    '25:00',
    '9:60',
    '13pm',
    '9:00+25:00',
    'todays',
  ])('%j is no date', (text) => expect(() => parsePast(text, now)).toThrow('is not a date'));

  test.each([
    ['in 2h', '03-30T00:30'],
    ['2026-04-01', '04-01T00:00'],
    ['2026-01-01 18:00', '01-01T18:00'],
    ['15:00', '03-30T13:00'],
    ['today', '03-30T22:00'],
    ['tomorrow 15:00', '03-31T13:00'],
  ])('the expiry %j is at %s UTC', (text, time) => expect(parseExpiry(text, now)).toBe(at(time)));

  test('an expiry may be never, and a lifetime cannot be over already', () => {
    expect(['never', 'Forever'].map((text) => parseExpiry(text, now))).toEqual([undefined, undefined]);
    expect(['forever', '1:30'].map((text) => parseLifetime(text, now))).toEqual([CENTURY, HOUR]);
    expect([CENTURY - 400 * DAY, 2 * DAY].map((ms) => formatLifetime(ms))).toEqual(['forever', 'for 2d']);
    expect(() => parseExpiry('0:15', now)).toThrow('has passed');
    expect(() => parseLifetime('2026-01-01', now)).toThrow('has passed');
  });
});
