import { createReadStream, openSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { ReadStream } from 'node:tty';
import { codeOf, Failure, messageOf } from '../core/failure.js';
import { decodeDocument, decodeLoosely, detectEncoding } from '../core/text/decode.js';
import { isPlain, safeJson, visible, visibleLines } from '../core/text/visible.js';
import { formatCount } from '../core/text/words.js';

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

/** For an act whose row has words of its own. A daemon that has run since before an upgrade may give none. */
export function reportAct(
  options: { json?: boolean },
  { said = 'Done.', ...result }: { said?: string; warnings?: string[] },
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

// For output and input of any length.

const MAX_LINE = 64 * 1024 * 1024;

/** Writes text that is already safe, and waits until the reader has taken it. False once the reader has gone. */
export function send(text: string | Uint8Array): Promise<boolean> {
  return new Promise((resolve, reject) => {
    process.stdout.write(text, (error) => {
      if (!error || ['EPIPE', 'EIO', 'ERR_STREAM_DESTROYED'].includes(codeOf(error) ?? '')) resolve(!error);
      else reject(new Failure(`The output is incomplete: ${error.message}.`));
    });
  });
}

/** Bytes that are not text would otherwise show only as a line that differs, with no word of why. */
function decoderFor(start: Uint8Array): (chunk: Uint8Array) => string {
  const encoding = detectEncoding(start);
  const decoder = new TextDecoder(encoding);
  let strict: typeof decoder | undefined = new TextDecoder(encoding, { fatal: true });
  return (chunk) => {
    try {
      strict?.decode(chunk, { stream: true });
    } catch {
      strict = undefined;
      note('This file is neither UTF-8 nor UTF-16 text. If an editor saved it in a code page, use the original.');
    }
    return decoder.decode(chunk, { stream: true });
  };
}

/** The lines of a file, or of standard input for `-`, in UTF-8 or UTF-16. `onRead` hears of each chunk's size. */
export async function* eachLine(path: string, onRead: (bytes: number) => void): AsyncGenerator<string> {
  let decode: ReturnType<typeof decoderFor> | undefined;
  let rest = '';
  try {
    for await (const chunk of path === '-' ? process.stdin : createReadStream(path)) {
      decode ??= decoderFor(chunk);
      const [first = '', ...others] = decode(chunk).split(/[\r\n]/);
      const lines = [rest + first, ...others];
      rest = lines.pop() ?? '';
      if (rest.length > MAX_LINE) throw new Error('one of its lines is too long');
      onRead(chunk.length);
      yield* lines;
    }
  } catch (error) {
    throw new Failure(
      `Cannot read ${path}: ${codeOf(error) === 'ENOENT' ? 'there is no such file' : messageOf(error)}.`,
    );
  }
  yield rest;
}

/** One line that a terminal redraws. Anywhere else, a line every few seconds. A quick run prints none. */
export function progressLine(verb: string) {
  const { isTTY } = process.stderr;
  const every = isTTY ? 250 : 2000;
  let shownAt = performance.now();
  let drawn = false;
  return {
    show(records: number, fraction: number) {
      if (performance.now() - shownAt < every) return;
      shownAt = performance.now();
      drawn = isTTY;
      const text = `${verb} ${formatCount(records)} records${fraction <= 1 ? ` (${Math.floor(fraction * 100)}%)` : ''}`;
      process.stderr.write(isTTY ? `\r${text}` : `${text}\n`);
    },
    clear() {
      if (drawn) process.stderr.write('\r\x1b[K');
      drawn = false;
    },
  };
}

const REASONS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EACCES: 'you may not read it',
  EISDIR: 'it is a folder',
};

const nameOf = (path: string, what: string) => (path === '-' ? `${what} on standard input` : `${what} ${path}`);

/** A file, or standard input for `-`. `what` names it in errors, as in "the policy file". */
export async function readBytes(path: string, what: string, maxBytes: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of path === '-' ? process.stdin : createReadStream(path)) {
      size += chunk.length;
      if (size > maxBytes) throw new Error(`it is larger than ${maxBytes} bytes`);
      chunks.push(chunk);
    }
  } catch (error) {
    throw new Failure(`Cannot read ${nameOf(path, what)}: ${REASONS[codeOf(error) ?? ''] ?? messageOf(error)}.`);
  }
  return Buffer.concat(chunks);
}

/** The same as text, however it was saved. */
export async function readText(path: string, what: string, maxBytes = 8 * 1024 * 1024): Promise<string> {
  return decodeDocument(await readBytes(path, what, maxBytes), nameOf(path, what).replace(/^t/, 'T'));
}

/** The largest event, with the most tags and their decoys, and room for a mail program's line breaks. */
const MAX_TOKEN_BYTES = 32 * 1024 * 1024;
const MAX_KEY_BYTES = 1024 * 1024;

/** Only ASCII counts, so the words around it may be in any code page. */
export async function readToken(file: string): Promise<string> {
  return /^eyJ[\w-]+\..*~/s.test(file) ? file : decodeLoosely(await readBytes(file, 'the token', MAX_TOKEN_BYTES));
}

/** A file, or a public JWK itself. */
export async function readJwk(file: string, what: string): Promise<string> {
  if (!file.trimStart().startsWith('{')) return decodeLoosely(await readBytes(file, what, MAX_KEY_BYTES));
  if (!/\bd\W?\s*:/.test(file)) return file;
  throw new Failure(
    "A private key goes in a file, never in an argument. It may now be in your shell's history.",
    'usage',
  );
}

/** Whether there is someone to ask. Standard input may still be a pipe, as when a key is piped in. */
export const canAsk = (): boolean => process.stderr.isTTY === true;

function openTerminal(): ReadStream {
  if (process.stdin.isTTY) return process.stdin;
  try {
    return new ReadStream(openSync('/dev/tty', 'r'));
  } catch {
    throw new Failure('There is no terminal to ask on.');
  }
}

/** Lines typed or pasted ahead of their question. */
const typedAhead: string[] = [];

/** With `hidden`, nothing is echoed. `paste` takes every line that arrives together as one answer. */
export async function ask(question: string, { hidden = false, paste = false } = {}): Promise<string> {
  if (typedAhead.length === 0) {
    const input = openTerminal();
    const output = hidden ? new Writable({ write: (_chunk, _encoding, done) => done() }) : process.stderr;
    const reader = createInterface({ input, output, terminal: true, historySize: 0, prompt: question });
    // Only now, with echo off.
    if (hidden) process.stderr.write(question);
    else reader.prompt();
    reader.on('line', (line) => typedAhead.push(line));
    await new Promise((resolve) => reader.once('line', resolve).once('close', resolve).once('SIGINT', resolve));
    if (paste && reader.line !== '') typedAhead.push(reader.line);
    reader.close();
    if (input !== process.stdin) input.destroy();
    if (hidden || typedAhead.length === 0) process.stderr.write('\n');
  }
  if (typedAhead.length === 0) throw new Failure('Cancelled.');
  return typedAhead.splice(0, paste ? typedAhead.length : 1).join('\n');
}

/** Asks until the answer begins one of `choices`, and returns that choice. Enter alone gives `fallback`. */
export async function choose<Choice extends string>(
  question: string,
  choices: Choice[],
  fallback: Choice,
): Promise<Choice> {
  for (;;) {
    const answer = (await ask(question)).trim().toLowerCase();
    const choice = answer === '' ? fallback : choices.find((it) => it.startsWith(answer));
    if (choice) return choice;
    process.stderr.write(`Answer ${choices.join(' or ')}.\n`);
  }
}

export async function confirm(question: string): Promise<boolean> {
  return (await choose(`${question} [y/N] `, ['yes', 'no'], 'no')) === 'yes';
}
