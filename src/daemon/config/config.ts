import { existsSync, mkdirSync, readFileSync, realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import { parse, TomlError } from 'smol-toml';
import { codeOf, Failure, messageOf } from '../../core/failure.js';
import { decodeText, unwrapped } from '../../core/text/decode.js';
import { writePrivateFile } from '../home/files.js';
import { describeMistakes, type Mistake, type Mistakes, placesIn, schemaMistakes, syntaxMistake } from './mistakes.js';
import { type Config, configSchema } from './schema.js';
import { configTemplate } from './template.js';

export type { Config } from './schema.js';

/** A file that does not exist is an empty one: every key has a default. */
function readConfig(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return Buffer.alloc(0);
    throw new Failure(`Cannot read ${path}: ${messageOf(error)}. It must be a file that bunkerd's user can read.`);
  }
}

/** For whatever is about to dial relays: a missing file would read as the defaults, which have no proxy. */
export function requireConfig(path: string): void {
  if (existsSync(path)) return;
  throw new Failure(
    `${path} is missing. Put it back, or make an empty file there for the defaults: no relays and no proxy.`,
  );
}

interface Source {
  text: string;
  /** `latin1` stands for an unknown code page: it keeps every byte, and tells nothing of what they mean. */
  encoding: 'utf8' | 'latin1';
}

const STRING = /"(?:[^"\\]|\\.)*"|'[^']*'/g;

/** Web pages and word processors indent and align with spaces that TOML lacks. Strings and comments keep theirs. */
const withPlainSpaces = (text: string): string =>
  text.replace(new RegExp(`"""[^]*?"""|'''[^]*?'''|${STRING.source}|#.*|(\\p{Zs})`, 'gu'), (match, space) =>
    space ? ' ' : match,
  );

function decode(bytes: Buffer, path: string): Source {
  try {
    return { text: withPlainSpaces(unwrapped(decodeText(bytes, path))), encoding: 'utf8' };
  } catch (error) {
    if (bytes.includes(0)) throw error;
    return { text: bytes.toString('latin1').replace(/\r\n?/g, '\n'), encoding: 'latin1' };
  }
}

/** Where the line's comment starts, or -1. */
const commentAt = (line: string) => line.replace(STRING, (string) => '"'.repeat(string.length)).indexOf('#');

/** A code page does no harm in a comment. In a value it would have to be guessed. */
function codePageMistakes(lines: string[]): Mistake[] {
  return lines.flatMap((line, index) => {
    const code = commentAt(line) < 0 ? line : line.slice(0, commentAt(line));
    return /\P{ASCII}/u.test(code) ? { line: index + 1, text: 'this is not UTF-8. Save the file as UTF-8.' } : [];
  });
}

function parseConfig(text: string, path: string, encoding: Source['encoding'] = 'utf8'): Config {
  const lines = text.split('\n');
  const refuse = (mistakes: Mistakes) => new Failure(describeMistakes(path, mistakes).join('\n'));
  const unreadable = encoding === 'latin1' ? codePageMistakes(lines) : [];
  if (unreadable.length > 0) throw refuse({ first: unreadable, count: unreadable.length });
  let document: unknown;
  try {
    document = parse(text);
  } catch (error) {
    throw error instanceof TomlError ? refuse({ first: [syntaxMistake(lines, error)], count: 1 }) : error;
  }
  const result = configSchema.safeParse(document);
  if (!result.success) throw refuse(schemaMistakes(lines, document, result.error.issues));
  const { settings, doubts } = result.data;
  return { ...settings, warnings: describeMistakes(path, schemaMistakes(lines, document, doubts)) };
}

/** The Failure has a line for each of the first few mistakes. */
export function loadConfig(path: string): Config {
  const { text, encoding } = decode(readConfig(path), path);
  return parseConfig(text, path, encoding);
}

/** `text` with another list of relays. A comment beside a relay stays for as long as that relay does. */
function withRelays(text: string, urls: string[]): string {
  const lines = text.split('\n');
  const { start, end } = placesIn(lines)(['relays']) ?? { start: 0, end: 0 };
  const loose: string[] = [];
  const beside = new Map<string | undefined, string>();
  for (const line of lines.slice(start, end)) {
    const hash = commentAt(line);
    if (hash < 0) continue;
    const strings = line.includes('=') && line.indexOf('=') < hash ? [] : (line.slice(0, hash).match(STRING) ?? []);
    if (strings.length === 1) beside.set(parseConfig(`relays = [${strings[0]}]`, '').relays[0], ` ${line.slice(hash)}`);
    else loose.push(`  ${line.slice(hash)}`);
  }
  const body = [...loose, ...urls.map((url) => `  ${JSON.stringify(url)},${beside.get(url) ?? ''}`)];
  lines.splice(start, end - start, ...(body.length > 0 ? ['relays = [', ...body, ']'] : ['relays = []']));
  return lines.join('\n');
}

/** Writes the commented file. A config that is already there is the owner's work, and only gains the relays. */
export function createConfig(path: string, options: { relays: string[]; listen?: string }): void {
  if (readConfig(path).length > 0) {
    if (options.relays.length > 0) saveRelays(path, [...new Set([...loadConfig(path).relays, ...options.relays])]);
    return;
  }
  const text = withRelays(configTemplate(options.listen), options.relays);
  parseConfig(text, path);
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  writePrivateFile(path, text);
}

/** Changes the list of relays and nothing else. A file with a mistake in it is refused and left as it is. */
export function saveRelays(path: string, urls: string[]): void {
  const bytes = readConfig(path);
  if (bytes.length === 0) {
    createConfig(path, { relays: urls });
    return;
  }
  const { text: before, encoding } = decode(bytes, path);
  parseConfig(before, path, encoding);
  const after = withRelays(before, urls);
  parseConfig(after, path);
  try {
    // A config kept with other dotfiles is often a link, which must stay one.
    writePrivateFile(
      realpathSync(path),
      Buffer.from(bytes.includes('\r') ? after.replaceAll('\n', '\r\n') : after, encoding),
    );
  } catch (error) {
    throw new Failure(`Cannot write ${path}: ${messageOf(error)}. Edit its relays yourself, then reload.`);
  }
}

/** Of the file on disk, which the daemon reads only at a start or a reload. */
interface ConfigState {
  /** Why the daemon would not start with it, with a line for each mistake. */
  configFault: string | null;
  /** A line for each doubtful value. */
  configWarnings: string[];
}

export function configState(path: string): ConfigState {
  try {
    requireConfig(path);
    return { configFault: null, configWarnings: loadConfig(path).warnings };
  } catch (error) {
    return { configFault: messageOf(error), configWarnings: [] };
  }
}
