import { Failure } from '../failure.js';
import { detectEncoding } from './decode.js';
import { readJson } from './json.js';

const MAX_VALUE_LENGTH = 16 * 1024 * 1024;

/** What may stand between two values: a joined file's byte-order mark, DOS's end-of-file mark, the quotes of `echo` on Windows. */
const BETWEEN = /[\s,'\cZ]/;

/** UTF-8 or UTF-16. Anything else is refused, since a guess would change the text. */
async function* decodeEach(chunks: AsyncIterable<Uint8Array>, what: string): AsyncGenerator<string> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let start: Uint8Array = new Uint8Array();
  const decode = (bytes: Uint8Array, stream: boolean) => {
    decoder ??= new TextDecoder(detectEncoding(bytes), { fatal: true });
    try {
      return decoder.decode(bytes, { stream });
    } catch {
      throw new Failure(`${what} is neither UTF-8 nor UTF-16 text. Save it as UTF-8 and try again.`, 'usage');
    }
  };
  for await (const chunk of chunks) {
    start = Buffer.concat([start, chunk]);
    // It takes two bytes to tell the encoding.
    if (!decoder && start.length < 2) continue;
    yield decode(start, true);
    start = new Uint8Array();
  }
  yield decode(start, false);
}

/**
 * The JSON objects and lists in a stream, each as soon as it is whole, with the line that it starts on. They may be one
 * to a line or spread over many, and inside a Markdown fence.
 */
export async function* eachJson(
  chunks: AsyncIterable<Uint8Array>,
  what: string,
): AsyncGenerator<{ value: unknown; line: number }> {
  let [text, last, line, firstLine, depth] = ['', '', 1, 1, 0];
  let within: 'string' | 'escape' | 'fence' | undefined;
  const take = () => {
    const whole = text;
    text = '';
    return { value: readJson(whole, what, { firstLine, code: 'usage' }), line: firstLine };
  };

  for await (const piece of decodeEach(chunks, what)) {
    for (const char of piece) {
      const endsLine = char === '\n' || char === '\r';
      if (endsLine && last + char !== '\r\n') line++;
      last = char;
      if (text === '') {
        within = char === '`' || (within === 'fence' && !endsLine) ? 'fence' : undefined;
        if (within || BETWEEN.test(char)) continue;
        if (char !== '{' && char !== '[') {
          throw new Failure(`${what} is not JSON: line ${line} does not start with { or [.`, 'usage');
        }
        firstLine = line;
      }
      text += char;
      if (within === 'escape') within = 'string';
      else if (char === '"') within = within ? undefined : 'string';
      else if (within) within = char === '\\' ? 'escape' : within;
      else if (char === '{' || char === '[') depth++;
      else if (char === '}' || char === ']') depth--;
      // Where a string runs past its line there is no telling where the value ends, and `take` says so.
      if (depth === 0 || (within && endsLine)) yield take();
    }
    if (text.length > MAX_VALUE_LENGTH)
      throw new Failure(`${what} has too long a value on line ${firstLine}.`, 'usage');
  }
  if (text !== '') yield take();
}
