import { PRESETS } from '../../policy/presets.js';
import { type Line, paragraph } from '../line.js';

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
