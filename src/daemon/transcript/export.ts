import * as z from 'zod';
import { Failure } from '../../core/failure.js';
import { parseContent, parseRecord } from '../../core/records/record.js';
import { safeJson } from '../../core/text/visible.js';
import { canonicalJson } from '../../core/v0/request.js';
import type { Entry, Page } from './pages.js';

// The transcript as JSON Lines: a line for each record, then one for the signed head.

const LINES_PER_PAGE = 500;
const stray = (strayLine: number): Entry => ({ seq: 0, body: '', hash: '', strayLine });

const headSchema = z.strictObject({ type: z.literal('head'), seq: z.int(), hash: z.string(), sig: z.string() });
const lineSchema = z.looseObject({ seq: z.int(), hash: z.string(), sig: z.string().optional() });

function lineOf({ seq, body, hash, content, checkpoint }: Entry): string {
  // Damage is exported as it is, for the verifier to name.
  const record = parseRecord(body) ? JSON.parse(body) : { damaged: body };
  const kept = content !== undefined && parseContent(content) ? JSON.parse(content) : content;
  return safeJson({ seq, ...record, content: kept, hash, sig: checkpoint?.sig });
}

export function exportLines({ entries, ending }: Page): string[] {
  return [...entries.map(lineOf), ...(ending?.head ? [safeJson({ type: 'head', ...ending.head })] : [])];
}

function entryOf(json: unknown): Entry | undefined {
  const line = lineSchema.safeParse(json).data;
  if (!line) return undefined;
  const { hash, sig, content, ...record } = line;
  const { seq } = record;
  try {
    const checkpoint = sig === undefined ? undefined : { seq, hash, sig };
    const kept = content === undefined ? undefined : canonicalJson(content);
    return { seq, body: canonicalJson(record), hash, content: kept, checkpoint };
  } catch {
    // Nested deeper than the stack, as no record is.
    return undefined;
  }
}

const countStrings = (json: string): number => json.replace(/\\./g, '').replace(/[^"]+/g, '').length / 2;

/**
 * A line's value, unless the line holds more than that. Parsing drops the first of two fields with one name, and
 * zod drops `__proto__`: either would pass unchecked, and still be there for `grep` or another parser to believe.
 */
function wholeValue(line: string): unknown {
  try {
    const value = JSON.parse(line, (name, field) => (name === '__proto__' ? undefined : field));
    return countStrings(JSON.stringify(value)) === countStrings(line) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** Reads an export back. The total is unknown until the end, and is given as 0. */
export async function* pagesOfExport(lines: AsyncIterable<string>): AsyncGenerator<Page> {
  let entries: Entry[] = [];
  let head: z.infer<typeof headSchema> | undefined;
  let isFirst = true;
  let number = 0;
  for await (const line of lines) {
    number++;
    if (line.trim() === '') continue;
    const json = wholeValue(line.trim());
    const asHead = headSchema.safeParse(json).data;
    const entry = asHead ? undefined : entryOf(json);
    if (isFirst && !asHead && !entry) {
      throw new Failure(
        'The first line is not a record of a transcript. An export has one on each line, and nothing above them: make it with `bunkerd log export > FILE`.',
      );
    }
    isFirst = false;
    // Only the last line is the head. One before it would never be checked.
    if (head) entries.push(stray(number));
    head = asHead;
    if (!asHead) entries.push(entry ?? stray(number));
    if (entries.length >= LINES_PER_PAGE) {
      yield { entries, total: 0 };
      entries = [];
    }
  }
  if (isFirst) throw new Failure('The file is empty. Make an export with `bunkerd log export > FILE`.');
  yield { entries, total: 0, ending: { head } };
}
