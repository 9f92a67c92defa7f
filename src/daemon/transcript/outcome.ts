import { kindRow } from '../../core/kinds/table.js';
import { sha256Hex } from '../../core/nostr/event.js';
import type { GuardName } from '../../core/policy/guards.js';
import { subjectOf } from '../../core/policy/rule.js';
import type { Content, RequestRecord } from '../../core/records/record.js';
import type { Review } from '../../core/review/review.js';
import { eventOf, type KeyRequest, sortOf } from '../../core/sorts/table.js';
import { canonicalJson } from '../../core/v0/request.js';

export interface Party {
  pubkey: string;
  name: string;
  /** Who chose a client's name. */
  namedBy?: RequestRecord['clientNamedBy'];
  /** The token that this key acts as. */
  token?: string;
}

/** All that the daemon knows of a finished request. What may be kept of it is decided here. */
export interface RequestOutcome {
  id: string;
  client: Party;
  identity: Party;
  route: string;
  method: string;
  decision: RequestRecord['decision'];
  by: RequestRecord['by'];
  reason: string;
  ruleId?: number | null;
  approver?: RequestRecord['approver'];
  digest?: string;
  eventId?: string;
  /** It was allowed, but the signer failed. */
  error?: string;
  request?: KeyRequest;
  /** Only when the owner was asked. */
  review?: Review;
  holdsSecret?: boolean;
  /** The verdict's `guards`. */
  guards?: GuardName[];
  notes?: Record<string, string>;
}

export type Unlinked<T> = Omit<T, 'seq' | 'at' | 'prev'>;

/** Makes text that a client may have chosen fit to keep, in at most `max` characters. */
export type Clean = (text: string, max: number) => string;

function whyWithheld({ request, holdsSecret, by }: RequestOutcome): RequestRecord['withheld'] {
  // What a limit refused may be of any size, and may never have been searched for secrets.
  if (request && by === 'limit') return 'limit';
  if (holdsSecret) return 'secret';
  return request && kindRow(eventOf(request)?.kind).plaintext ? 'message' : undefined;
}

function contentOf({ request, review }: RequestOutcome): string | undefined {
  const content: Content = { request: request && sortOf(request).kept ? request : undefined, review };
  return content.request || content.review ? canonicalJson(content) : undefined;
}

/** With the salt, a guess at the digest could be checked. */
function withoutSalt(approver: RequestRecord['approver']): RequestRecord['approver'] {
  return approver?.inclusion ? { ...approver, inclusion: { ...approver.inclusion, salt: undefined } } : approver;
}

export function recordOf(outcome: RequestOutcome, clean: Clean): { record: Unlinked<RequestRecord>; content?: string } {
  const { id, client, identity, route, decision, by, request, guards, error, notes } = outcome;
  const subject = request && subjectOf(request);
  const withheld = whyWithheld(outcome);
  const content = withheld ? undefined : contentOf(outcome);
  // The digest and the id of an event are unsalted hashes of it, from which a short message could be guessed.
  const guessable = withheld !== undefined && kindRow(subject?.kind).plaintext;
  const record: Unlinked<RequestRecord> = {
    type: 'request',
    id,
    client: client.pubkey,
    clientName: clean(client.name, 100),
    clientNamedBy: client.namedBy,
    token: client.token,
    identity: identity.pubkey,
    key: identity.name,
    route,
    method: clean(outcome.method, 64),
    kind: subject?.kind,
    peer: withheld ? undefined : subject?.peer,
    login: withheld ? undefined : subject?.login,
    path: withheld ? undefined : subject?.path,
    agentKey: withheld ? undefined : subject?.agentKey,
    guards: guards?.length ? guards : undefined,
    decision,
    by,
    reason: clean(outcome.reason, 500),
    ruleId: outcome.ruleId ?? undefined,
    approver: guessable ? withoutSalt(outcome.approver) : outcome.approver,
    digest: guessable ? undefined : outcome.digest,
    eventId: guessable ? null : (outcome.eventId ?? null),
    error: error && clean(error, 500),
    // A device's notes can include its own digest of the event.
    notes: withheld ? undefined : notes,
    withheld,
    contentHash: content && sha256Hex(content),
  };
  return { record, content };
}
