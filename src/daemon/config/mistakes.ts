import { parse, type TomlError } from 'smol-toml';
import type { z } from 'zod';
import { visible } from '../../core/text/visible.js';
import { CONFIG_KEYS } from './schema.js';

export interface Mistake {
  line: number;
  text: string;
}

/** `first` need hold only those that are shown. */
export interface Mistakes {
  first: Mistake[];
  count: number;
}

const SHOWN = 5;

/** The lines `[start, end)` of a statement, counted from 0. */
interface Place {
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

const valueAt = (document: unknown, path: PropertyKey[]): unknown =>
  path.reduce((value, key) => (value as Record<PropertyKey, unknown> | undefined)?.[key], document);

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let line = 0; line < a.length; line++) {
    const above = row;
    let left = line + 1;
    row = above.map((up, column) => {
      if (column > 0) left = Math.min(left + 1, up + 1, (above[column - 1] ?? 0) + Number(a[line] !== b[column - 1]));
      return left;
    });
  }
  return row[b.length] ?? 0;
}

/** The choice that `word` most likely misspells or shortens, if any is near. */
function nearest(word: string, choices: string[]): string | undefined {
  const wanted = word.toLowerCase().slice(0, 64);
  const related = (choice: string) => wanted.length > 2 && (choice.includes(wanted) || wanted.includes(choice));
  return choices
    .map((choice) => ({ choice, distance: editDistance(wanted, choice) }))
    .filter(({ choice, distance }) => distance <= Math.max(2, choice.length / 3) || related(choice))
    .sort((a, b) => a.distance - b.distance)[0]?.choice;
}

function unknownKey(section: string | undefined, key: string): string {
  const sectionOf = (path: string[]) => (path.length > 1 ? path[0] : undefined);
  const siblings = CONFIG_KEYS.filter((path) => sectionOf(path) === section).flatMap((path) => path.slice(-1));
  const places = CONFIG_KEYS.filter((path) => path.at(-1) === key).map((path) =>
    path.length > 1 ? `under [${path[0]}]` : 'at the top of the file, before the first [section]',
  );
  const guess = nearest(key, siblings);
  const problem = `unknown key "${key.slice(0, 40)}"${section ? ` in [${section}]` : ''}.`;
  if (places.length > 0) return `${problem} It belongs ${places.join(' or ')}.`;
  return `${problem} ${guess ? `Did you mean "${guess}"?` : `The keys here are ${siblings.join(', ')}.`}`;
}

/** What the schema refused or doubted. */
type Issue = z.core.$ZodIssue | { code?: undefined; path: PropertyKey[]; message: string };

function advice(issue: Issue, given: unknown): string {
  if (issue.code !== 'invalid_value') return issue.message;
  const choices = issue.values.map(String);
  const guess = typeof given === 'string' && nearest(given, choices);
  return `It must be one of ${choices.join(', ')}.${guess ? ` Did you mean "${guess}"?` : ''}`;
}

/** In the order of the file. */
export function schemaMistakes(lines: string[], document: unknown, issues: Issue[]): Mistakes {
  if (issues.length === 0) return { first: [], count: 0 };
  const locate = placesIn(lines);
  const all = issues
    .flatMap((issue) => {
      const paths = issue.code === 'unrecognized_keys' ? issue.keys.map((key) => [...issue.path, key]) : [issue.path];
      return paths.map((path) => ({ issue, path, ...(locate(path) ?? { start: 0, end: 1 }) }));
    })
    .sort((a, b) => a.start - b.start);
  const first = all.slice(0, SHOWN).map(({ issue, path, start, end }) => {
    const given = valueAt(document, path);
    const offset = lines.slice(start, end).findIndex((it) => typeof given === 'string' && it.includes(`"${given}"`));
    const keys = path.filter((key) => typeof key === 'string');
    const text =
      issue.code === 'unrecognized_keys'
        ? unknownKey(keys.at(-2), keys.at(-1) ?? '')
        : `${keys.join('.')}: ${advice(issue, given)}`;
    return { line: start + Math.max(0, offset) + 1, text };
  });
  return { first, count: all.length };
}

/** A line for each of the first few, and one that counts the rest. */
export function describeMistakes(path: string, { first, count }: Mistakes): string[] {
  const shown = first.slice(0, SHOWN).map(({ line, text }) => `${path}, line ${line}: ${visible(text)}`);
  return count > shown.length
    ? [...shown, `There ${count - SHOWN === 1 ? 'is' : 'are'} ${count - SHOWN} more after these.`]
    : shown;
}

/** The parser's own message quotes the lines around the error, and those may hold a token. */
export function syntaxMistake(lines: string[], error: TomlError): Mistake {
  const line = lines[error.line - 1] ?? '';
  const cause = error.message.replace('Invalid TOML document: ', '').split('\n')[0] ?? '';
  const key = /^\s*([\w.-]{1,40})\s*[=:]/.exec(line)?.[1];
  let fix = 'Write key = value, with text in "double quotes" and lists in [brackets].';
  if (/redefine/.test(cause)) fix = 'It is already set above: keep only one.';
  else if (/[‘’“”]/.test(line)) fix = 'Use straight quotes (") in place of curly ones.';
  else if (/=\s*(true|false|yes|no|on|off)\s*(#|$)/i.test(line))
    fix = 'Write true or false in lower case, and any other word in "double quotes".';
  else if (/escape/.test(cause)) fix = "Put text that has backslashes in 'single quotes'.";
  else if (/\p{Cf}/u.test(line)) fix = 'The line holds an invisible character: type it again.';
  return { line: error.line, text: `${key ? `${key}: ` : ''}${cause}. ${fix}` };
}
