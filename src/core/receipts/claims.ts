import type { ChangeRecord, Content, Enrolled, RequestRecord, ShownRecord } from '../records/record.js';
import { eventOf } from '../sorts/table.js';
import { CLAIM_NAMES, type ClaimName } from './names.js';

export type Claims = Partial<Record<ClaimName, unknown>>;

function ofRequest({ login, notes, ...record }: RequestRecord, content: Content | undefined): Claims {
  const event = content?.request && eventOf(content.request);
  // A device chooses these names, and SD-JWT reserves some.
  const noted = Object.entries(notes ?? {}).map(([name, value]) => `${name}: ${value}`);
  return {
    ...record,
    hosts: login?.hosts,
    httpMethods: login?.httpMethods.length ? login.httpMethods : undefined,
    notes: noted.length > 0 ? noted : undefined,
    pruned: record.contentHash && !content ? true : undefined,
    content: event?.content,
    tags: event?.tags,
    tagCount: event?.tags.length,
    createdAt: event?.created_at,
    context: content?.request?.review_context,
    review: content?.review,
  };
}

const ofChange = ({ issued, ...record }: ChangeRecord): Claims => ({
  ...record,
  range: issued ? [issued.record, issued.record] : record.range,
});

/** All that a receipt can say of a record. `passkey` is the enrolment of the one whose assertion it holds. */
export function claimsOf({ record, hash, content }: ShownRecord, passkey: Enrolled | undefined): Claims {
  const { approver } = record;
  const all: Claims = {
    ...(record.type === 'request' ? ofRequest(record, content) : ofChange(record)),
    hash,
    approver: approver && { name: approver.name, type: approver.type },
    approverId: approver?.subject,
    passkey: passkey && { jwk: passkey.jwk, rpId: passkey.rpId },
    assertion: approver?.assertion && { ...approver.assertion, inclusion: approver.inclusion },
  };
  return Object.fromEntries(CLAIM_NAMES.flatMap((name) => (all[name] === undefined ? [] : [[name, all[name]]])));
}
