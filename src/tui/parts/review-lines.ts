import { LABEL_WIDTH, type ReviewPart } from '../../review/text.js';
import { wrap } from '../../text/cells.js';
import type { Line, Span, Tone } from '../line.js';

const STYLES: Record<Exclude<ReviewPart['role'], 'field'>, { tone: Tone; lead: [Tone, string]; rest: Span }> = {
  summary: { tone: 'strong', lead: ['plain', ''], rest: '' },
  warning: { tone: 'bad', lead: ['bad', '! '], rest: '  ' },
  detail: { tone: 'plain', lead: ['plain', ''], rest: '' },
  heading: { tone: 'faint', lead: ['plain', ''], rest: '' },
  quote: { tone: 'plain', lead: ['app', '│ '], rest: ['app', '│ '] },
};

/** A review wrapped to `width`, with nothing left out. `airy` puts a blank line between its sections. */
export function layOut(parts: ReviewPart[], width: number, airy = false): Line[] {
  const lines: Line[] = [];
  let before: ReviewPart['role'] | undefined;
  for (const part of parts) {
    const { tone, lead, rest }: (typeof STYLES)['quote'] =
      part.role === 'field'
        ? { tone: 'plain', lead: ['faint', part.label.padEnd(LABEL_WIDTH)], rest: ' '.repeat(LABEL_WIDTH) }
        : STYLES[part.role];
    if (airy && before && (part.role === 'heading' || (part.role === 'field' && before !== 'field'))) lines.push([]);
    before = part.role;
    for (const [index, row] of wrap(part.text, width - lead[1].length).entries()) {
      lines.push([index === 0 ? lead : rest, [tone, row]]);
    }
  }
  return lines;
}
