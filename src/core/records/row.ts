import { clientName, type Named, shortKey, visible, visibleStart } from '../text/visible.js';
import type { RecordedApprover, RequestRecord, TranscriptRecord } from './record.js';

// A record as one terminal-safe row of a list. `bunkerd log` loads this, so its imports stay light.

/** The client that a record is about, as it was named at the time. */
export const recordClient = ({ client = '', clientName = '', clientNamedBy = 'app' }: TranscriptRecord): Named => ({
  pubkey: client,
  name: clientName,
  namedBy: clientName === '' ? 'nobody' : clientNamedBy,
});

/** The client's short key and name, or the key's name when no client is involved. */
export function recordParty(record: TranscriptRecord): string {
  if (record.client) return `${shortKey(record.client)} ${clientName(recordClient(record), 16)}`;
  return record.key ? `key ${visible(record.key)}` : '';
}

/** Such as `POST api.example/orders as crawler`. `undefined` for a record that is not of an HTTP request. */
export function httpTarget({ login, path, agentKey }: RequestRecord, cut = (path: string) => path): string | undefined {
  return path && `${login?.httpMethods[0]} ${login?.hosts[0]}${cut(path)}${agentKey ? ` as ${agentKey}` : ''}`;
}

/** What was asked or done, such as `sign_event:1 (notes)` or `rule.add`. */
export function recordSummary(record: TranscriptRecord, nameOf: (kind: number) => string | undefined): string {
  if (record.type === 'change') return visible(record.action);
  const { method, kind, login, peer, identity } = record;
  const about =
    httpTarget(record, (path) => visibleStart(path, 48)) ??
    login?.hosts[0] ??
    (peer === identity ? 'self' : nameOf(kind ?? -1));
  return visible(`${method}${kind === undefined ? '' : `:${kind}`}${about ? ` (${about})` : ''}`);
}

/** Why, or what changed. */
export function recordReason(record: TranscriptRecord): string {
  const by = record.approver && `by ${approverLabel(record.approver)}`;
  if (record.type === 'change') return visible([record.detail, by].filter(Boolean).join(', '));
  const reason = by ? `${record.decision === 'allow' ? 'approved' : 'denied'} ${by}` : record.reason;
  return visible(record.error ? `${reason}; then it failed: ${record.error}` : reason);
}

/** What became of a request. A change has no outcome. */
export function recordOutcome(record: TranscriptRecord): 'allowed' | 'denied' | 'failed' | null {
  if (record.type === 'change') return null;
  if (record.error) return 'failed';
  return record.decision === 'allow' ? 'allowed' : 'denied';
}

const WAYS = { passkey: 'passkey', oidc: 'login', nostr: 'private message' };

/** Such as `phone (passkey)`. */
export const approverLabel = ({ name, type }: Pick<RecordedApprover, 'name' | 'type'>): string =>
  `${name} (${WAYS[type]})`;
