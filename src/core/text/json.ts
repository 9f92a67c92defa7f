import { Failure, type FailureCode } from '../failure.js';

export type Json = Record<string, unknown>;

export const isObject = (value: unknown): value is Json =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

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

/** What people write that JSON forbids, as it looks once every string is blanked. */
const SLIPS: [RegExp, string][] = [
  [/,\s*[}\]]|(?<=[}\]]),\s*$/, 'has a trailing comma. Remove it'],
  [/\/[/*]|#/, 'has a comment. Remove it'],
  [/[“”„‘’']/, 'has curly or single quotes. Use straight double quotes'],
  [/[^\S \t\r\n]|\p{Cf}/u, 'has an invisible character. Type it again'],
  [
    /\b(?:NaN|Infinity|undefined|None|True|False)\b/,
    'has a value that JSON lacks. Use a number, a string, true, false or null',
  ],
  [/(?<=[{,]\s{0,99})[a-z]\w*\s*:/i, 'has a name without quotes. Put it in double quotes'],
  [/[\d\]}_el](?=\s+_)/, 'lacks a comma after its value. Add one'],
  [/"/, 'has a string that does not end on that line. Close it, and write a line break as \\n'],
];

function faultOf(text: string, firstLine: number): string {
  if (text.trim() === '') return 'it is empty';
  if (nestsTooDeep(text)) return `it nests more than ${MAX_JSON_DEPTH} deep`;
  const blanked = text.replace(/"[^"\\\n]*(?:\\.[^"\\\n]*)*"/g, '_');
  const [first] = SLIPS.map(([pattern, what]) => ({ at: blanked.search(pattern), what }))
    .filter(({ at }) => at >= 0)
    .sort((a, b) => a.at - b.at);
  if (!/^\s*[[{/#]/.test(text)) return 'it does not start with { or [';
  if (first) return `line ${blanked.slice(0, first.at).split('\n').length + firstLine - 1} ${first.what}`;
  return 'check its brackets, commas and backslashes, and that it is whole';
}

/** For JSON that the owner gives. The `Failure` names the fault and its line, and quotes nothing. */
export function readJson(
  text: string,
  what: string,
  { firstLine = 1, code }: { firstLine?: number; code?: FailureCode } = {},
): unknown {
  const value = parseJson(text);
  const where = firstLine > 1 ? `, from line ${firstLine},` : '';
  if (value === undefined) throw new Failure(`${what}${where} is not JSON: ${faultOf(text, firstLine)}.`, code);
  return value;
}
