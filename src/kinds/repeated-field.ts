/**
 * The first name that a JSON object gives twice at its top level, however it is escaped. Parsers disagree about which
 * of the values counts, and `JSON.parse` hides all but the last. `json` must be valid.
 */
export function repeatedField(json: string): string | undefined {
  const names = new Set<string>();
  let depth = 0;
  let lastString = '""';
  for (let at = 0; at < json.length; at++) {
    const character = json[at];
    if (character === '"') {
      const start = at++;
      while (at < json.length && json[at] !== '"') at += json[at] === '\\' ? 2 : 1;
      lastString = json.slice(start, at + 1);
    } else if (character === '{') depth++;
    else if (character === '}') depth--;
    else if (character === ':' && depth === 1) {
      const name = String(JSON.parse(lastString));
      if (names.has(name)) return name;
      names.add(name);
    }
  }
  return undefined;
}
