import { isPlain, safeJson, visible, visibleLines } from '../../core/text/visible.js';

// Results go to stdout, all else to stderr. Every line is made safe here, so no command can forget to.

const safe = (lines: string[]) => lines.map((text) => `${visibleLines(text).join('\n')}\n`).join('');

/** A `\n` in the text starts a line, so pass others' text through `visible` first. */
export function print(...lines: string[]): void {
  process.stdout.write(safe(lines));
}

export function note(...lines: string[]): void {
  process.stderr.write(safe(lines));
}

export function printJson(value: unknown): void {
  process.stdout.write(`${safeJson(value)}\n`);
}

/** Prints `value` as JSON under `--json`, and otherwise the lines. */
export function report(options: { json?: boolean }, value: unknown, ...lines: string[]): void {
  if (options.json) printJson(value);
  else print(...lines);
}

/** Rows as aligned columns, indented by `indent`. */
export async function table(rows: string[][], indent = ''): Promise<string[]> {
  const cells = rows.map((row) => row.map(visible));
  const wide = !cells.flat().every(isPlain);
  const widthOf = wide ? (await import('string-width')).default : (text: string) => text.length;
  const widths: number[] = [];
  for (const row of cells)
    for (const [at, cell] of row.entries()) widths[at] = Math.max(widths[at] ?? 0, widthOf(cell));
  const pad = (cell: string, at: number) => cell + ' '.repeat((widths[at] ?? 0) - widthOf(cell));
  return cells.map((row) => (indent + row.map(pad).join('  ')).trimEnd());
}

/** For an act whose row has words of its own. */
export function reportAct(
  options: { json?: boolean },
  { said, ...result }: { said: string; warnings?: string[] },
): void {
  report(options, result, said);
  note(...(result.warnings ?? []));
}

/** A list as a table, under its `heads` if it has any. An empty one prints nothing, and says `none`. */
export async function reportList(
  options: { json?: boolean },
  list: unknown[],
  rows: string[][],
  none: string,
  heads?: string[],
) {
  if (options.json) printJson(list);
  else if (list.length === 0) note(none);
  else print(...(await table(heads ? [heads, ...rows] : rows)));
}
