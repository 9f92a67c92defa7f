// Rows of styled text: their tones, how text and reviews are wrapped into them, and how they are painted.

import { PRESETS } from '../core/policy/presets.js';
import { LABEL_WIDTH, type ReviewPart } from '../core/review/review.js';
import { clip, widest, wrap } from '../core/text/cells.js';
import { clientLabel, clientName, type Named, visible } from '../core/text/visible.js';

const [BOLD, DIM, INVERSE] = [1, 2, 7];
const [RED, GREEN, MAGENTA, CYAN] = [31, 32, 35, 36];

// The terminal's own palette, and no black, white or yellow: a light theme and a dark one both read well.
const TONES = {
  plain: [],
  strong: [BOLD],
  faint: [DIM],
  accent: [BOLD, MAGENTA],
  app: [CYAN],
  good: [GREEN],
  bad: [BOLD, RED],
  tab: [BOLD, MAGENTA, INVERSE],
  alarm: [BOLD, RED, INVERSE],
} satisfies Record<string, number[]>;

export type Tone = keyof typeof TONES;
export type Span = string | [tone: Tone, text: string];
export type Line = Span[];

export const hasColor = (): boolean => !process.env.NO_COLOR;

const spanParts = (span: Span): [Tone, string] => (typeof span === 'string' ? ['plain', span] : span);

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

/** One value, or any number of them, under a label. */
export function labelled(label: string, values: string | string[], width: number, tone: Tone = 'plain'): Line[] {
  return [values].flat().flatMap((text, at) => paragraph(text, width, tone, ['faint', (at ? '' : label).padEnd(8)]));
}

function styled(text: string, codes: number[]): string {
  const start = codes.flatMap((code) => (code < RED || hasColor() ? `\x1b[${code}m` : [])).join('');
  return start && text ? `${start}${text}\x1b[0m` : text;
}

/** All text reaches the screen through here, so nothing unescaped or too wide does, whatever a view forgot. */
export function paint(line: Line, width: number, selected: boolean): string {
  let room = width;
  let painted = '';
  for (const [tone, raw] of line.map(spanParts)) {
    const whole = visible(raw);
    const text = clip(whole, room);
    room = text === whole ? room - widest(text) : 0;
    const codes: number[] = TONES[tone];
    painted += styled(text, selected ? [INVERSE, ...codes.filter((code) => code === BOLD)] : codes);
  }
  return selected ? painted + styled(' '.repeat(room), [INVERSE]) : painted;
}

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

const NAME_COLUMNS = 24;

/** An app's label for a panel's edge. The name is what gets cut, so a long one cannot push the key out of sight. */
export function appTitle(app: Named): string {
  let length = NAME_COLUMNS;
  while (widest(clientName(app, length)) > NAME_COLUMNS) length--;
  return clientLabel(app, length);
}

/** The presets in plain words, with one chosen. Short of rows, only that one is shown. */
export function presetLines(chosen: number, width: number, rows: number, presets = PRESETS): Line[] {
  const each = presets.map(({ name, description }, index) =>
    paragraph(
      description,
      width,
      'plain',
      index === chosen ? ['accent', `› ● ${name.padEnd(11)}`] : ['strong', `  ○ ${name.padEnd(11)}`],
    ),
  );
  const spaced = each.flatMap((lines) => [...lines, []]);
  if (spaced.length <= rows + 1) return spaced;
  return each.flat().length <= rows ? each.flat() : (each[chosen] ?? []);
}

/** Their names alone, on one row. */
export const presetRow = (chosen: number, presets: typeof PRESETS): Line =>
  presets.map(({ name }, index) => (index === chosen ? ['accent', `● ${name}  `] : `○ ${name}  `));
