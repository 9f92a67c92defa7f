import { formatDuration } from '../text/duration.js';

/** How long the owner waits to hear from an app that has just been greeted. One in the foreground answers at once. */
export const ANSWER_MS = 2500;

export const answerText = (
  { answered, greetedUntil }: { answered: boolean; greetedUntil: number | null },
  now: number,
) => (answered ? 'The app has answered.' : silenceText(greetedUntil ?? 0, now));

/** Of an app that was paired by its URI and has not spoken. `until` is when we stop greeting it. */
export function silenceText(until: number, now: number): string {
  return now < until
    ? `It has not answered yet. Bring its login screen to the front: bunkerd keeps calling for ${formatDuration(Math.ceil((until - now) / 60_000) * 60_000, 1)}.`
    : 'It never answered. Open its login screen, and pair it again.';
}

export const agoText = (time: number | null, now: number): string =>
  time === null ? 'never' : `${formatDuration(Math.max(1000, now - time), 1)} ago`;

/** When a token ends or ended, such as `in 29d 23h`. */
export function expiryText({ token }: { token: { expiresAt: number | null } | null }, now: number): string {
  const expiresAt = token?.expiresAt ?? null;
  if (expiresAt === null || expiresAt <= now) return agoText(expiresAt, now);
  return `in ${formatDuration(Math.ceil((expiresAt - now) / 1000) * 1000)}`;
}
