import { formatDuration } from './duration.js';

export const agoText = (time: number | null, now: number): string =>
  time === null ? 'never' : `${formatDuration(Math.max(1000, now - time), 1)} ago`;

/** When a token ends or ended, such as `in 29d 23h`. */
export function expiryText({ token }: { token: { expiresAt: number | null } | null }, now: number): string {
  const expiresAt = token?.expiresAt ?? null;
  if (expiresAt === null || expiresAt <= now) return agoText(expiresAt, now);
  return `in ${formatDuration(Math.ceil((expiresAt - now) / 1000) * 1000)}`;
}
