import type { TextProps } from 'ink';
import { widest, wrap } from '../text/cells.js';
import { visible } from '../text/visible.js';

// The terminal's own palette, and no black, white or yellow: a light theme and a dark one both read well.
export const TONES = {
  plain: {},
  strong: { bold: true },
  faint: { dimColor: true },
  accent: { color: 'magenta', bold: true },
  app: { color: 'cyan' },
  good: { color: 'green' },
  bad: { color: 'red', bold: true },
  tab: { color: 'magenta', bold: true, inverse: true },
  alarm: { color: 'red', bold: true, inverse: true },
} satisfies Record<string, TextProps>;

export type Tone = keyof typeof TONES;
export type Span = string | [tone: Tone, text: string];
export type Line = Span[];

export const hasColor = !process.env.NO_COLOR;

export const spanParts = (span: Span): [Tone, string] => (typeof span === 'string' ? ['plain', span] : span);

export const lineWidth = (line: Line): number => line.reduce((sum, span) => sum + widest(spanParts(span)[1]), 0);

/** `left`, then `right` against the far edge if there is room for both. */
export function spread(left: Line, right: Line, width: number): Line {
  const gap = width - lineWidth(left) - lineWidth(right);
  return gap > 0 ? [...left, ' '.repeat(gap), ...right] : left;
}

/** Wrapped text. `lead` opens the first row, and the others are indented as far. */
export function paragraph(text: string, width: number, tone: Tone = 'plain', lead: Span = ''): Line[] {
  const indent = ' '.repeat(lineWidth([lead]));
  return wrap(visible(text), width - indent.length).map((row, index) => [index === 0 ? lead : indent, [tone, row]]);
}

export function labelled(label: string, text: string, width: number, tone: Tone = 'plain'): Line[] {
  return paragraph(text, width, tone, ['faint', label.padEnd(8)]);
}
