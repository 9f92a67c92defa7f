import { visible } from '../text/visible.js';
import type { RequestRecord, TranscriptRecord } from './record.js';

const COLUMNS = `seq time type id client clientName identity key route method kind peer host decision by reason ruleId
  digest eventId error action detail approver httpMethod path agentKey token`.split(/\s+/);

/** A column is the record's field of that name, but for these. */
const cellsOf = (record: TranscriptRecord & Pick<RequestRecord, 'login'>): Record<string, unknown> => ({
  ...record,
  time: new Date(record.at).toISOString(),
  host: record.login?.hosts.join(' '),
  httpMethod: record.login?.httpMethods.join(' '),
  approver: record.approver?.name,
});

// A spreadsheet runs a cell that starts with one of these, quoted or not. Where its list separator is the semicolon
// it also starts a new cell at one, in the middle of our quotes.
const FORMULA = /(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g;

function cell(value: unknown): string {
  if (typeof value !== 'string') return String(value ?? '');
  return `"${visible(value).replace(FORMULA, "$1'").replaceAll('"', '""')}"`;
}

/** With the byte-order mark without which Excel misreads UTF-8. */
export const CSV_HEADER = `\ufeff${COLUMNS.join(',')}\r\n`;

export function csvRow(record: TranscriptRecord): string {
  const cells = cellsOf(record);
  return `${COLUMNS.map((name) => cell(cells[name])).join(',')}\r\n`;
}
