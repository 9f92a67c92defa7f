import { namesOf, partText, type ReviewPart, reviewParts } from '../core/review/text.js';
import { ABANDONED } from '../core/review/waiting.js';
import { wrap } from '../core/text/cells.js';
import { formatDuration } from '../core/text/duration.js';
import { visible } from '../core/text/visible.js';
import type { Result } from '../daemon/acts/table.js';
import { print } from './terminal/output.js';

/** A line that the terminal wrapped by itself would escape the bar that marks it as quoted, so those are wrapped here. */
export const linesFor = (parts: ReviewPart[], { isTTY, columns }: NodeJS.WriteStream): string[] =>
  parts.flatMap((part) =>
    part.role === 'quote' && isTTY && columns > 10
      ? wrap(part.text, columns - 2).map((text) => partText({ ...part, text }))
      : partText(part),
  );

/** What to do about a request that its app has probably given up on. */
function abandonedAdvice({ id, digest, state, ruleWouldHelp }: Result<'pending.show'>): string[] {
  if (state !== 'asking') return ['If nothing happens in the app, try again there.'];
  if (!ruleWouldHelp) return ['Try again in the app, and approve the new request at once.'];
  return [
    'Allow this for a while, then try again in the app:',
    `  bunkerd approve ${id} --digest ${digest} --remember 1h`,
  ];
}

export function printReview(shown: Result<'pending.show'>): void {
  const { id, digest, state, detail } = shown;
  const lines = linesFor(reviewParts(shown.request, shown.review, digest, namesOf(shown)), process.stdout);
  const next = {
    asking: `Approve bunkerd approve ${id} --digest ${digest}`,
    locked: 'State   allowed, and waiting for `bunkerd unlock`',
    signing: `State   ${visible(detail ?? 'waiting for the device')}`,
  };
  const left = formatDuration(Math.ceil((shown.expiresAt - Date.now()) / 1000) * 1000);
  print(`Request ${id}, ${left} left`, lines.join('\n'), next[state]);
  if (shown.abandoned) print(`! ${ABANDONED}`, ...abandonedAdvice(shown).map((line) => `  ${line}`));
}
