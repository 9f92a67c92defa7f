import { formatDuration } from './duration.js';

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
