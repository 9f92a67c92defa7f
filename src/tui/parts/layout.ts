import { PRESETS } from '../../core/policy/presets.js';
import { LABEL_WIDTH, type ReviewPart } from '../../core/review/text.js';
import { widest, wrap } from '../../core/text/cells.js';
import { clientLabel, clientName, type Named } from '../../core/text/visible.js';
import { type Line, paragraph, type Span, type Tone } from '../line.js';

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
