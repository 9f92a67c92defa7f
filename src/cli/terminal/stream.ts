import { createReadStream } from 'node:fs';
import { codeOf, Failure, messageOf } from '../../core/failure.js';
import { detectEncoding } from '../../core/text/decode.js';
import { formatCount } from '../../core/text/words.js';
import { note } from './output.js';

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
