import { kindName } from '../kinds/table.js';
import { toNpub } from '../nostr/event.js';
import { LABEL_WIDTH, reviewLines, reviewRequest } from '../review/review.js';
import { isKeyMethod, type KeyRequest, sortFor } from '../sorts/table.js';
import { formatLocalTime } from '../text/time.js';
import { clientLabel, visible } from '../text/visible.js';
import type { RequestRecord, ShownRecord, TranscriptRecord } from './record.js';
import { approverLabel, recordClient, recordSummary } from './row.js';

const WITHHELD = {
  secret: 'not kept, because it held a secret key',
  message: 'not kept, because it is a private message',
  limit: 'not kept, because the request was past a limit',
};

const field = (label: string, text: string | null | undefined | false): string[] =>
  text ? [`${label.padEnd(LABEL_WIDTH - 1)} ${visible(text)}`] : [];

/** For a sort of request that is not kept: as much of it as the review needs. */
function recall(record: RequestRecord): KeyRequest | undefined {
  const { id, method, identity, client, clientName, route } = record;
  const review_context = { client: clientName, client_pubkey: client, route };
  if (!isKeyMethod(method)) return undefined;
  return sortFor(method).recall?.(method, record, { id, signer: { pubkey: identity }, review_context });
}

function partyLines(record: TranscriptRecord): string[] {
  const { client, identity, key } = record;
  return [
    ...field('App', client && clientLabel(recordClient(record))),
    ...field('Its key', client),
    ...field('Key', identity && `${key} ${toNpub(identity)}`),
  ];
}

function requestLines(record: RequestRecord, { content }: ShownRecord): string[] {
  const request = content?.request ?? recall(record);
  if (request && content) {
    const review = content.review ?? reviewRequest(request, { warnings: [], reason: 'not asked', now: record.at });
    return reviewLines(request, review, record.digest ?? '', {
      app: clientLabel(recordClient(record)),
      key: record.key,
    });
  }
  return [
    recordSummary(record, kindName),
    ...field('Content', record.withheld ? WITHHELD[record.withheld] : record.contentHash && 'pruned'),
    ...field('Path', record.path),
    ...field('Peer', record.peer && toNpub(record.peer)),
    ...partyLines(record),
    ...field('Digest', record.digest),
  ];
}

/** The review as the owner saw it, then what became of the request. Safe for a terminal. */
export function recordLines(shown: ShownRecord): string[] {
  const { record, hash } = shown;
  const { approver } = record;
  const by = approver && `${approverLabel(approver)}${approver.assertion ? ', whose assertion is kept' : ''}`;
  const place = [
    ...field('By', by),
    ...field('Record', `${record.seq}, ${formatLocalTime(record.at)}`),
    ...field('Hash', hash),
  ];
  if (record.type === 'change') {
    return [recordSummary(record, kindName), ...field('Detail', record.detail), ...partyLines(record), ...place];
  }
  return [
    ...requestLines(record, shown),
    '',
    ...field(record.decision === 'allow' ? 'Allowed' : 'Denied', record.reason),
    ...field('Failed', record.error),
    ...field('Signed', record.eventId),
    ...Object.entries(record.notes ?? {}).flatMap(([name, value]) => field('Note', `${name}: ${value}`)),
    ...field('Token', record.token),
    ...field('Request', record.id),
    ...place,
  ];
}
