import { formatDuration } from './duration.js';

/** Of an app that was paired by its URI and has not spoken. `until` is when we stop greeting it. */
export function silenceText(until: number, now: number): string {
  return now < until
    ? `It has not answered yet. Bring its login screen to the front: bunkerd keeps calling for ${formatDuration(Math.ceil((until - now) / 60_000) * 60_000, 1)}.`
    : 'It never answered. Open its login screen, and pair it again.';
}
