import { partText, type ReviewPart } from '../core/review/text.js';
import { wrap } from '../core/text/cells.js';

/** A line that the terminal wrapped by itself would escape the bar that marks it as quoted, so those are wrapped here. */
export const linesFor = (parts: ReviewPart[], { isTTY, columns }: NodeJS.WriteStream): string[] =>
  parts.flatMap((part) =>
    part.role === 'quote' && isTTY && columns > 10
      ? wrap(part.text, columns - 2).map((text) => partText({ ...part, text }))
      : partText(part),
  );
