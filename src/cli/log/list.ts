import { setTimeout as sleep } from 'node:timers/promises';
import { Failure } from '../../core/failure.js';
import { CSV_HEADER, csvRow } from '../../core/records/csv.js';
import type { TranscriptRecord } from '../../core/records/record.js';
import { recordParty, recordReason, recordSummary } from '../../core/records/row.js';
import { formatLocalTime } from '../../core/text/time.js';
import { isPlain, safeJson } from '../../core/text/visible.js';
import type { Params } from '../../daemon/acts/table.js';
import type { Stretch } from '../../daemon/transcript/search.js';
import { call, control } from '../session.js';
import { note, progressLine, send } from '../terminal.js';

export type Filters = Omit<Params<'log.search'>, 'after' | 'before' | 'limit'>;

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
const PARTY_WIDTH = 27;
const HEADING = `  SEQ  TIME                 RESULT  ${'CLIENT'.padEnd(PARTY_WIDTH)}  WHAT\n`;

async function textLine(record: TranscriptRecord, kindNames: Stretch['kindNames']): Promise<string> {
  const result = record.type === 'change' ? 'change' : record.error ? 'failed' : record.decision;
  const party = recordParty(record);
  // The library takes longer to load than the rest of the command takes to run.
  const width = isPlain(party) ? party.length : (await import('string-width')).default(party);
  const padding = ' '.repeat(Math.max(0, PARTY_WIDTH - width));
  const what = [recordSummary(record, (kind) => kindNames[kind]), recordReason(record)].filter(Boolean).join(': ');
  return `${[`${record.seq}`.padStart(5), formatLocalTime(record.at), result.padEnd(6), party + padding, what].join('  ')}\n`;
}

/**
 * Up to `most` matches, from `after` on or else from the newest back. A stretch is fetched only when the one before it
 * has been used.
 */
async function* stretches(filters: Filters, after?: number, most = Number.POSITIVE_INFINITY) {
  const progress = progressLine('Searched');
  let from: { after?: number; before?: number } = { after };
  for (let left = most; left > 0;) {
    const stretch = await call('log.search', { ...filters, ...from, limit: Math.min(left, PAGE) });
    const { records, next, done, total } = stretch;
    const read = after === undefined ? total - next : next;
    if (records.length > 0 || done) progress.clear();
    else progress.show(read, read / total);
    yield stretch;
    left = done ? 0 : left - records.length;
    from = after === undefined ? { before: next } : { after: next };
  }
}

/** The record just before the newest `limit` matches. */
async function startOfNewest(filters: Filters, limit: number): Promise<number> {
  let start: number | undefined;
  for await (const { records, total } of stretches(filters, undefined, limit)) {
    start = records[0] ? records[0].seq - 1 : (start ?? total);
  }
  return start ?? 0;
}

function whyEmpty(filters: Filters): string {
  const { since = 0, until = Number.POSITIVE_INFINITY } = filters;
  const start = `No record matches: --since is ${formatLocalTime(since)}`;
  if (since > Date.now()) return `${start}, which is in the future.`;
  if (since > 0 && since >= until) return `${start}, which is not before --until.`;
  return Object.values(filters).some(Boolean) ? 'No record matches.' : 'No request has been made yet.';
}

export async function printLog(filters: Filters, { json, all, follow, limit }: ListOptions): Promise<void> {
  let after: number | undefined;
  let printed = 0;
  const kindNames: Stretch['kindNames'] = {};

  async function printRecords(records: TranscriptRecord[]): Promise<boolean> {
    if (records.length === 0) return true;
    const heading = json || printed > 0 ? '' : HEADING;
    printed += records.length;
    const lines = json
      ? records.map(jsonLine)
      : await Promise.all(records.map((record) => textLine(record, kindNames)));
    return send(heading + lines.join(''));
  }

  async function read(): Promise<void> {
    if (!all && !follow && limit <= PAGE) {
      const newest: TranscriptRecord[] = [];
      for await (const stretch of stretches(filters, undefined, limit)) {
        newest.unshift(...stretch.records);
        Object.assign(kindNames, stretch.kindNames);
      }
      await printRecords(newest);
      return;
    }
    after ??= all ? 0 : await startOfNewest(filters, limit);
    do {
      for await (const stretch of stretches(filters, after)) {
        after = stretch.next;
        Object.assign(kindNames, stretch.kindNames);
        if (!(await printRecords(stretch.records))) return;
      }
    } while (follow && (await sleep(FOLLOW_MS, true)));
  }

  // The transcript can be read with the daemon stopped, so a restart does not end the listing.
  for (let done = false; !done;) {
    try {
      await read();
      done = true;
    } catch (error) {
      if (!(error instanceof Failure && error.code === 'not-running' && follow)) throw error;
      await control.close();
      await sleep(FOLLOW_MS);
    }
  }
  if (json) return;
  if (printed === 0) note(whyEmpty(filters));
  else if (!all && printed === limit) note(`These are the newest ${limit}. --all prints every one.`);
}

export async function printCsv(filters: Filters): Promise<void> {
  let heading = CSV_HEADER;
  for await (const { records } of stretches(filters, 0)) {
    if (!(await send(heading + records.map(csvRow).join('')))) return;
    heading = '';
  }
}
