import { parse } from 'smol-toml';

/** The lines `[start, end)` of a statement, counted from 0. */
export interface Place {
  start: number;
  end: number;
}

function tryParse(text: string): Record<string, unknown> | undefined {
  try {
    return parse(text);
  } catch {
    return undefined;
  }
}

/**
 * For a file that parses: finds the statement that first sets a key or a section's key. The parser keeps no positions,
 * so it is given one statement at a time, under its section's heading; a second, partial parser could disagree.
 */
export function placesIn(lines: string[]): (path: PropertyKey[]) => Place | undefined {
  const places = new Map<string, Place>();
  const nameOf = (path: PropertyKey[]) => JSON.stringify(path.filter((key) => typeof key === 'string'));
  let [heading, start] = ['', 0];
  for (const [index, line] of lines.entries()) {
    // Only these can end a statement of several lines.
    if (index > start && !/[\]}]|"""|'''/.test(line)) continue;
    if (index === start && /^\s*\[/.test(line)) heading = line;
    const place = { start, end: index + 1 };
    const statement = lines.slice(start, place.end).join('\n');
    const document = tryParse(statement === heading ? heading : `${heading}\n${statement}`);
    if (!document) continue;
    for (const [key, value] of Object.entries(document)) {
      const inner = typeof value === 'object' && value && !Array.isArray(value) ? Object.keys(value) : [];
      for (const name of [nameOf([key]), ...inner.map((it) => nameOf([key, it]))]) {
        if (!places.has(name)) places.set(name, place);
      }
    }
    start = place.end;
  }
  return (path) => places.get(nameOf(path));
}
