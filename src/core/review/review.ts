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

const hasLapsed = (request: KeyRequest, now: number): boolean =>
  now > (sortOf(request).lapsesAt?.(request) ?? Number.POSITIVE_INFINITY);

/** Whether time has made a review of this request say too little. */
export const isOutdated = (review: Review, request: KeyRequest, now: number): boolean =>
  hasLapsed(request, now) && !review.warnings.includes(LAPSED);

export function reviewRequest(
  request: KeyRequest,
  { warnings, reason, ...facts }: ReviewFacts & Pick<Review, 'warnings' | 'reason'>,
): Review {
  const [summary, ...details] = sortOf(request).meaning(request, facts);
  const lapsed = hasLapsed(request, facts.now) ? [LAPSED] : [];
  return { summary, details: details.flatMap((line) => line || []), warnings: [...warnings, ...lapsed], reason };
}
