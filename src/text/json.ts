export const MAX_JSON_DEPTH = 32;

/** A megabyte of `[` would cost the parser many times its size in memory, so depth is measured first. */
function nestsTooDeep(text: string): boolean {
  // Most text has too few brackets to be worth a closer look.
  if (text.split(/[[{]/, MAX_JSON_DEPTH + 2).length <= MAX_JSON_DEPTH + 1) return false;
  let depth = 0;
  let quoted = false;
  for (let at = 0; at < text.length; at++) {
    const char = text[at];
    if (char === '"') quoted = !quoted;
    else if (quoted) at += char === '\\' ? 1 : 0;
    else if (char === ']' || char === '}') depth--;
    else if ((char === '[' || char === '{') && ++depth > MAX_JSON_DEPTH) return true;
  }
  return false;
}

/**
 * `undefined` for text that is not JSON, or nests too deep. The parser's own message is dropped: it quotes its input,
 * which may be private.
 */
export function parseJson(text: string): unknown {
  try {
    return nestsTooDeep(text) ? undefined : JSON.parse(text);
  } catch {
    return undefined;
  }
}
