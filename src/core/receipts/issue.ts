import { ed25519Jwk, thumbprint } from '../http/ed25519.js';
import type { ChangeRecord, Content, Enrolled, RequestRecord, ShownRecord, Voucher } from '../records/record.js';
import { issueSdJwt } from '../sdjwt/issue.js';
import { compact } from '../sdjwt/parts.js';
import { VC_TYPE } from '../sdjwt/verify.js';
import { eventOf } from '../sorts/table.js';
import { CLAIM_NAMES, type ClaimName, type Doubt, issuerOf, RECEIPT_TYPE } from './names.js';
import { choose } from './present.js';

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

const DAY_S = 86_400;
const FEWEST_TAG_SLOTS = 32;

export function receiptJwk({ x }: Pick<Voucher, 'x'>) {
  const jwk = ed25519Jwk(Buffer.from(x, 'base64url'));
  return { ...jwk, kid: thumbprint(jwk) };
}

interface Terms {
  voucher: Voucher;
  sign(data: Uint8Array): Uint8Array;
  now: number;
  holder?: Record<string, string>;
  doubt?: Doubt;
  disclose?: string[];
}

/** What is in the clear is the same for every receipt of one bunker and one day, but for a holder and a doubt. */
export async function makeReceipt(claims: Claims, { voucher, sign, now, holder, doubt, disclose = ['all'] }: Terms) {
  const { kid } = receiptJwk(voucher);
  let tagSlots = FEWEST_TAG_SLOTS;
  while (tagSlots < Number(claims.tagCount)) tagSlots *= 2;
  const { jwt, placed } = await issueSdJwt({
    header: { alg: 'EdDSA', typ: VC_TYPE, kid, voucher },
    clear: {
      iss: issuerOf(kid),
      vct: RECEIPT_TYPE,
      // A receipt is often made just after its event, which the exact time would point to.
      iat: Math.floor(now / 1000 / DAY_S) * DAY_S,
      cnf: holder && { jwk: holder },
      doubt,
    },
    hidden: claims,
    slots: CLAIM_NAMES.length,
    listSlots: { tags: tagSlots },
    sign: (data) => Buffer.from(sign(Buffer.from(data))).toString('base64url'),
  });
  const { disclosures, disclosed } = choose({ claims: { ...claims, vct: RECEIPT_TYPE }, placed }, disclose);
  return { token: compact(jwt, disclosures), disclosed };
}
