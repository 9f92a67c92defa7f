import type { EventTemplate } from '../nostr/event.js';
import type { KeyRequest } from '../sorts/sorts.js';
import { sortOf } from '../sorts/sorts.js';

/** What a request means, for the owner. It never holds the text of a cipher request or of a private message. */
export interface Review {
  summary: string;
  details: string[];
  warnings: string[];
  /** Why policy asked. */
  reason: string;
}

/** `previous` is the last event of the same kind that this identity signed, to compare a profile or a list with. */
export function reviewRequest(
  request: KeyRequest,
  { previous, warnings, reason, now }: { previous?: EventTemplate; warnings: string[]; reason: string; now: number },
): Review {
  const [summary, ...details] = sortOf(request).meaning(request, { previous, now });
  return { summary, details: details.flatMap((line) => line || []), warnings, reason };
}
