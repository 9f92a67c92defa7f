import { visible } from '../text/visible.js';
import type { ChangeRecord, RequestRecord, TranscriptRecord } from './record.js';

type Fields = Partial<Omit<RequestRecord, 'type'> & Omit<ChangeRecord, 'type'>> & { type: string; at: number };

const COLUMNS: Record<string, (record: Fields) => string | number | null | undefined> = {
  seq: (it) => it.seq,
  time: (it) => new Date(it.at).toISOString(),
  type: (it) => it.type,
  id: (it) => it.id,
  client: (it) => it.client,
  clientName: (it) => it.clientName,
  identity: (it) => it.identity,
  key: (it) => it.key,
  route: (it) => it.route,
  method: (it) => it.method,
  kind: (it) => it.kind,
  peer: (it) => it.peer,
  host: (it) => it.login?.hosts.join(' '),
  decision: (it) => it.decision,
  by: (it) => it.by,
  reason: (it) => it.reason,
  ruleId: (it) => it.ruleId,
  digest: (it) => it.digest,
  eventId: (it) => it.eventId,
  error: (it) => it.error,
  action: (it) => it.action,
  detail: (it) => it.detail,
  approver: (it) => it.approver?.name,
  httpMethod: (it) => it.login?.httpMethods.join(' '),
  path: (it) => it.path,
  agentKey: (it) => it.agentKey,
  token: (it) => it.token,
};

// A spreadsheet runs a cell that starts with one of these, quoted or not. Where its list separator is the semicolon
// it also starts a new cell at one, in the middle of our quotes.
const FORMULA = /(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g;

function cell(value: string | number | null | undefined): string {
  if (typeof value !== 'string') return String(value ?? '');
  return `"${visible(value).replace(FORMULA, "$1'").replaceAll('"', '""')}"`;
}

/** With the byte-order mark without which Excel misreads UTF-8. */
export const CSV_HEADER = `\ufeff${Object.keys(COLUMNS).join(',')}\r\n`;

export function csvRow(record: TranscriptRecord): string {
  return `${Object.values(COLUMNS)
    .map((column) => cell(column(record)))
    .join(',')}\r\n`;
}
