import { mkdirSync, readFileSync, realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import { parse, TomlError } from 'smol-toml';
import { codeOf, Failure, messageOf } from '../failure.js';
import { decodeText } from '../text/decode.js';
import { visible } from '../text/visible.js';
import { locate, type Mistake, schemaMistakes, syntaxMistake } from './config-mistakes.js';
import { type Config, configSchema } from './config-schema.js';
import { configTemplate } from './config-template.js';
import { writePrivateFile } from './files.js';

export { type Config, parseListen } from './config-schema.js';

/** A file that does not exist is an empty one: every key has a default. */
function readConfig(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return Buffer.alloc(0);
    throw new Failure(`Cannot read ${path}: ${messageOf(error)}. It must be a file that bunkerd's user can read.`);
  }
}

function parseConfig(text: string, path: string): Config {
  const lines = text.split('\n');
  const refuse = (mistakes: Mistake[]) =>
    new Failure(mistakes.map(({ line, text }) => `${path}, line ${line}: ${visible(text)}`).join('\n'));
  let document: unknown;
  try {
    document = parse(text);
  } catch (error) {
    throw error instanceof TomlError ? refuse([syntaxMistake(lines, error)]) : error;
  }
  const result = configSchema.safeParse(document);
  if (!result.success) throw refuse(schemaMistakes(lines, document, result.error.issues.slice(0, 20)));
  return result.data;
}

/** The Failure has a line for each mistake. */
export function loadConfig(path: string): Config {
  return parseConfig(decodeText(readConfig(path), path), path);
}

const STRING = /"(?:[^"\\]|\\.)*"|'[^']*'/g;

/** `text` with another list of relays. A comment beside a relay stays for as long as that relay does. */
function withRelays(text: string, urls: string[]): string {
  const lines = text.split('\n');
  const { start, end } = locate(lines, ['relays']) ?? { start: 0, end: 0 };
  const loose: string[] = [];
  const beside = new Map<string | undefined, string>();
  for (const line of lines.slice(start, end)) {
    const hash = line.replace(STRING, (string) => '"'.repeat(string.length)).indexOf('#');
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
  const before = decodeText(bytes, path);
  parseConfig(before, path);
  const after = withRelays(before, urls);
  parseConfig(after, path);
  try {
    // A config kept with other dotfiles is often a link, which must stay one.
    writePrivateFile(realpathSync(path), bytes.includes('\r') ? after.replaceAll('\n', '\r\n') : after);
  } catch (error) {
    throw new Failure(`Cannot write ${path}: ${messageOf(error)}. Edit its relays yourself, then reload.`);
  }
}
