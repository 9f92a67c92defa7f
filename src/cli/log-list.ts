import { setTimeout as sleep } from 'node:timers/promises';
import type { Params } from '../control/api.js';
import type { Control } from '../control/client.js';
import { Failure } from '../failure.js';
import { CSV_HEADER, csvRow } from '../store/transcript-csv.js';
import type { TranscriptRecord } from '../store/transcript-record.js';
import { recordParty, recordReason, recordSummary } from '../store/transcript-row.js';
import { formatLocalTime } from '../text/time.js';
import { safeJson } from '../text/visible.js';
import { note } from './output.js';
import { withControl } from './session.js';
import { send } from './stream.js';

export type Filters = Omit<Params<'log.list'>, 'after' | 'before' | 'limit'>;

export interface ListOptions {
  json?: boolean;
  all?: boolean;
  follow?: boolean;
  limit: number;
}

const PAGE = 250;
const FOLLOW_MS = 200;

/** Scripts get the same fields on every line. */
const ABSENT = { kind: null, peer: null, ruleId: null, digest: null, eventId: null, error: null };

const jsonLine = (record: TranscriptRecord) =>
  `${safeJson(record.type === 'request' ? { ...record, ...ABSENT, ...record } : record)}\n`;

// The columns have fixed widths, because lines are printed before the later ones are known.
const PARTY_WIDTH = 21;
const HEADING = `  SEQ  TIME                 RESULT  ${'CLIENT'.padEnd(PARTY_WIDTH)}  WHAT\n`;

async function textLine(record: TranscriptRecord): Promise<string> {
  const result = record.type === 'change' ? 'change' : record.error ? 'failed' : record.decision;
  const party = recordParty(record);
  // The library takes longer to load than the rest of the command takes to run.
  const width = /^[ -~]*$/.test(party) ? party.length : (await import('string-width')).default(party);
  const padding = ' '.repeat(Math.max(0, PARTY_WIDTH - width));
  const what = [recordSummary(record), recordReason(record)].filter(Boolean).join(': ');
  return `${[`${record.seq}`.padStart(5), formatLocalTime(record.at), result.padEnd(6), party + padding, what].join('  ')}\n`;
}

/** The record just before the newest `limit` matches. */
async function startOfNewest(control: Control, filters: Filters, limit: number): Promise<number> {
  let before: number | undefined;
  for (let left = limit; left > 0; left -= PAGE) {
    const records = await control.call('log.list', { ...filters, before, limit: Math.min(left, PAGE) });
    if (records.length < Math.min(left, PAGE)) return (records[0]?.seq ?? before ?? 1) - 1;
    before = records[0]?.seq;
  }
  return (before ?? 1) - 1;
}

/** Every match past `after`, a page at a time. The next page is fetched only when this one has been used. */
async function* pagesAfter(control: Control, filters: Filters, after: number): AsyncGenerator<TranscriptRecord[]> {
  for (let last: number | undefined = after; last !== undefined; ) {
    const records: TranscriptRecord[] = await control.call('log.list', { ...filters, after: last, limit: PAGE });
    if (records.length > 0) yield records;
    last = records[PAGE - 1]?.seq;
  }
}

export async function printLog(filters: Filters, { json, all, follow, limit }: ListOptions): Promise<void> {
  let after: number | undefined;
  let printed = 0;

  async function printRecords(records: TranscriptRecord[]): Promise<boolean> {
    const heading = json || printed > 0 ? '' : HEADING;
    printed += records.length;
    after = records.at(-1)?.seq;
    const lines = json ? records.map(jsonLine) : await Promise.all(records.map(textLine));
    return send(heading + lines.join(''));
  }

  async function read(control: Control): Promise<void> {
    if (!all && !follow && limit <= PAGE) {
      const records = await control.call('log.list', { ...filters, limit });
      if (records.length > 0) await printRecords(records);
      return;
    }
    after ??= all ? 0 : await startOfNewest(control, filters, limit);
    do {
      for await (const records of pagesAfter(control, filters, after)) if (!(await printRecords(records))) return;
    } while (follow && (await sleep(FOLLOW_MS, true)));
  }

  // The transcript can be read with the daemon stopped, so a restart does not end the listing.
  for (let done = false; !done; ) {
    try {
      await withControl(read);
      done = true;
    } catch (error) {
      if (!(error instanceof Failure && error.code === 'not-running' && follow)) throw error;
      await sleep(FOLLOW_MS);
    }
  }
  if (json) return;
  if (printed === 0)
    note(Object.values(filters).some(Boolean) ? 'No record matches.' : 'No request has been made yet.');
  else if (!all && printed === limit) note(`These are the newest ${limit}. --all prints every one.`);
}

export function printCsv(filters: Filters): Promise<void> {
  return withControl(async (control) => {
    let heading = CSV_HEADER;
    for await (const records of pagesAfter(control, filters, 0)) {
      if (!(await send(heading + records.map(csvRow).join('')))) return;
      heading = '';
    }
    await send(heading);
  });
}
