import type { ReviewFacts } from '../sorts/sort.js';
import { type KeyRequest, sortOf } from '../sorts/table.js';

/** What a request means, for the owner. It never holds the text of a cipher request or of a private message. */
export interface Review {
  summary: string;
  details: string[];
  warnings: string[];
  /** Why policy asked. */
  reason: string;
}

const LAPSED = 'This login has run out, so the server will refuse it. Deny it, and try again in the app.';

/** What time alone adds to a review's warnings. */
export const lapseWarnings = (request: KeyRequest, now: number): string[] =>
  now > (sortOf(request).lapsesAt?.(request) ?? Number.POSITIVE_INFINITY) ? [LAPSED] : [];

export function reviewRequest(
  request: KeyRequest,
  { warnings, reason, ...facts }: ReviewFacts & Pick<Review, 'warnings' | 'reason'>,
): Review {
  const [summary, ...details] = sortOf(request).meaning(request, facts);
  const lapsed = lapseWarnings(request, facts.now);
  return { summary, details: details.flatMap((line) => line || []), warnings: [...warnings, ...lapsed], reason };
}
