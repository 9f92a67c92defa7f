// What a receipt's claims prove of one another, whoever signed it. Claims that contradict each other fail it.

import * as z from 'zod';
import { Failure } from '../failure.js';
import { eventId, sha256Hex } from '../nostr/event.js';
import { verifyHash } from '../nostr/schnorr.js';
import { agreesTo, assertionFault } from '../records/passkey-check.js';
import { assertionSchema, inclusionSchema, type Voucher } from '../records/record.js';
import { commitmentOf, rootOf } from '../records/statement.js';
import type { Json } from '../text/json.js';
import { approvalDigest, signingRequest } from '../v0/request.js';
import { contextSchema } from '../v0/template.js';

/** How far the passkey's signature was followed: to its statement, to the request or the change, or to the very event. */
export type PasskeyProof = 'statement' | 'request' | 'change' | 'event';

const text = z.string();
const schema = z
  .object({
    identity: text,
    kind: z.number(),
    createdAt: z.number(),
    content: text,
    tags: z.array(z.array(text)),
    tagCount: z.number(),
    eventId: text.nullable(),
    id: text,
    digest: text,
    context: contextSchema,
    decision: z.enum(['allow', 'deny']),
    by: text,
    doubt: text,
    action: text,
    detail: text,
    client: text,
    passkey: z.object({ jwk: z.record(text, text), rpId: text }),
    assertion: assertionSchema.extend({ inclusion: inclusionSchema.optional() }),
  })
  .partial();

type Shown = z.output<typeof schema>;

/** Whether a hash of the event matches. A decoy looks like a hidden tag, so only `tagCount` makes a miss a fault. */
function matches(shown: Shown, made: string, claimed: string, fault: string): boolean {
  if (made !== claimed && shown.tagCount === shown.tags?.length) throw new Failure(fault);
  return made === claimed;
}

function eventIn({ identity, kind, createdAt, content, tags }: Shown) {
  if (!identity || kind === undefined || createdAt === undefined || content === undefined || !tags) return undefined;
  return { identity, template: { kind, created_at: createdAt, content, tags } };
}

function checkEventId(shown: Shown): boolean {
  const event = eventIn(shown);
  if (!event || !shown.eventId) return false;
  const fault = 'The receipt contradicts itself: the event that it shows does not have the id that it gives.';
  return matches(shown, eventId(event.identity, event.template), shown.eventId, fault);
}

function checkDigest(shown: Shown): boolean {
  const [event, { id, digest, context }] = [eventIn(shown), shown];
  if (!event || !id || !digest || !context) return false;
  const fault = 'The receipt contradicts itself: the request that it shows does not have the digest that it gives.';
  return matches(shown, approvalDigest(signingRequest(id, event.identity, event.template, context)), digest, fault);
}

function checkPasskey(shown: Shown, isAuditKey: (key: string) => boolean): PasskeyProof | null {
  const { passkey, assertion, id, digest, action, client, decision } = shown;
  const isOfEvent = checkDigest(shown);
  if (!passkey || !assertion) return null;
  const { statement, inclusion } = assertion;
  const wrong = (fault: string) => new Failure(`The receipt's assertion does not hold: ${fault}.`);
  const fault = assertionFault(assertion, passkey);
  if (fault) throw wrong(fault);
  if (!isAuditKey(statement.auditKey)) throw wrong('it was made for another bunker');
  if (action !== undefined) {
    const isOfClient = statement.client === undefined || client === undefined || statement.client === client;
    if (!isOfClient || !agreesTo(statement, action, shown.detail)) throw wrong('it is for another change');
    return 'change';
  }
  if (decision === 'deny') throw wrong('it approves, and the request was denied');
  if (id === undefined) return 'statement';
  const isOfDigest = digest === undefined || commitmentOf(inclusion?.salt ?? '', digest) === inclusion?.commitment;
  if (statement.act !== 'approve' || !inclusion || !isOfDigest || rootOf(id, inclusion) !== statement.requests) {
    throw wrong('it is for another request');
  }
  return isOfEvent ? 'event' : 'request';
}

/** `isAuditKey` says whether a key vouches for the one that signed the receipt. */
export function checkClaims(claims: Json, isAuditKey: (key: string) => boolean) {
  const { data: shown, error } = schema.safeParse(claims);
  if (!shown) throw new Failure(`The receipt's claim "${String(error.issues[0]?.path[0])}" is malformed.`);
  return { eventId: checkEventId(shown), passkey: checkPasskey(shown, isAuditKey) };
}

/** What the audit key signs to vouch for the receipt key whose JWK has this `x`. */
export const voucherHash = (x: string): string => sha256Hex(`bunkerd/receipt-key/v1 ${x}`);

export const voucherSchema = z.object({ x: z.string(), sig: z.string().regex(/^[0-9a-f]{128}$/) });

export const isVouchedBy = (auditKey: string, { x, sig }: Voucher): boolean =>
  /^[0-9a-f]{64}$/.test(auditKey) && verifyHash(voucherHash(x), auditKey, sig);
