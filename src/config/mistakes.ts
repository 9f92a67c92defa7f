import { parse, type TomlError } from 'smol-toml';
import type { z } from 'zod';
import { CONFIG_KEYS } from './schema.js';

export interface Mistake {
  line: number;
  text: string;
}

const valueAt = (document: unknown, path: PropertyKey[]): unknown =>
  path.reduce((value, key) => (value as Record<PropertyKey, unknown> | undefined)?.[key], document);

/**
 * The lines `[start, end)` of the statement that sets `path`, counted from 0. The parser keeps no positions, so this
 * asks it which is the shortest beginning of the file that holds the key; a second, partial parser could disagree.
 */
export function locate(lines: string[], path: PropertyKey[]): { start: number; end: number } | undefined {
  let start = 0;
  for (let end = 1; end <= lines.length; end++) {
    try {
      if (valueAt(parse(lines.slice(0, end).join('\n')), path) !== undefined) return { start, end };
      start = end;
    } catch {
      // This beginning ends inside a statement of several lines.
    }
  }
  return undefined;
}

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

/** What the schema refused, by line. */
export function schemaMistakes(lines: string[], document: unknown, issues: z.core.$ZodIssue[]): Mistake[] {
  const lineOf = (path: PropertyKey[]) => {
    const { start, end } = locate(lines, path) ?? { start: 0, end: 1 };
    const item = valueAt(document, path);
    const offset = lines.slice(start, end).findIndex((line) => typeof item === 'string' && line.includes(`"${item}"`));
    return start + Math.max(0, offset) + 1;
  };
  const mistakes = issues.flatMap((issue): Mistake[] => {
    const keys = issue.path.filter((key) => typeof key === 'string');
    if (issue.code === 'unrecognized_keys') {
      return issue.keys.map((key) => ({ line: lineOf([...keys, key]), text: unknownKey(keys[0], key) }));
    }
    let advice = issue.message;
    if (issue.code === 'invalid_value') {
      const choices = issue.values.map(String);
      const given = valueAt(document, issue.path);
      const guess = typeof given === 'string' && nearest(given, choices);
      advice = `It must be one of ${choices.join(', ')}.${guess ? ` Did you mean "${guess}"?` : ''}`;
    }
    return [{ line: lineOf(issue.path), text: `${keys.join('.')}: ${advice}` }];
  });
  return mistakes.sort((a, b) => a.line - b.line);
}

/** The parser's own message quotes the lines around the error, and those may hold a token. */
export function syntaxMistake(lines: string[], error: TomlError): Mistake {
  const line = lines[error.line - 1] ?? '';
  const cause = error.message.replace('Invalid TOML document: ', '').split('\n')[0] ?? '';
  const key = /^\s*([\w.-]{1,40})\s*[=:]/.exec(line)?.[1];
  let fix = 'Write key = value, with text in "double quotes" and lists in [brackets].';
  if (/redefine/.test(cause)) fix = 'It is already set above: keep only one.';
  else if (/[‘’“”]/.test(line)) fix = 'Use straight quotes (") in place of curly ones.';
  else if (/escape/.test(cause)) fix = "Put text that has backslashes in 'single quotes'.";
  else if (/[\u00a0\u200b\u3000\ufeff]/.test(line)) fix = 'The line holds an invisible character: type it again.';
  return { line: error.line, text: `${key ? `${key}: ` : ''}${cause}. ${fix}` };
}
