import { namesOf, partText, type ReviewPart, reviewParts } from '../core/review/review.js';
import { ABANDONED, abandonedAdvice } from '../core/review/waiting.js';
import { wrap } from '../core/text/cells.js';
import { formatDuration } from '../core/text/duration.js';
import { visible } from '../core/text/visible.js';
import type { Result } from '../daemon/acts/table.js';
import { print } from './terminal.js';

/** A line that the terminal wrapped by itself would escape the bar that marks it as quoted, so those are wrapped here. */
export const linesFor = (parts: ReviewPart[], { isTTY, columns }: NodeJS.WriteStream): string[] =>
  parts.flatMap((part) =>
    part.role === 'quote' && isTTY && columns > 10
      ? wrap(part.text, columns - 2).map((text) => partText({ ...part, text }))
      : partText(part),
  );

export function printReview(shown: Result<'pending.show'>): void {
  const { id, digest, state, detail } = shown;
  const lines = linesFor(reviewParts(shown.request, shown.review, digest, namesOf(shown)), process.stdout);
  const approve = `bunkerd approve ${id} --digest ${digest}`;
  const next = {
    asking: `Approve ${approve}`,
    locked: 'State   allowed, and waiting for `bunkerd unlock`',
    signing: `State   ${visible(detail ?? 'waiting for the device')}`,
  };
  const left = formatDuration(Math.ceil((shown.expiresAt - Date.now()) / 1000) * 1000);
  print(`Request ${id}, ${left} left`, lines.join('\n'), next[state]);
  if (shown.abandoned) print(`! ${ABANDONED}`, `  ${abandonedAdvice(shown, 'Use this', `${approve} --remember 1h`)}`);
}
