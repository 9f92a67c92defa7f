import { randomBytes, randomInt } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { createDecoy, Jwt } from '@sd-jwt/core';
import { ed25519Jwk, thumbprint } from '../http/ed25519.js';
import type { ChangeRecord, Content, Enrolled, RequestRecord, ShownRecord, Voucher } from '../records/record.js';
import type { Placed } from '../sdjwt/disclosures.js';
import { compact, digestOf, hasher } from '../sdjwt/parts.js';
import { VC_TYPE } from '../sdjwt/verify.js';
import { eventOf } from '../sorts/table.js';
import type { Json } from '../text/json.js';
import { CLAIM_NAMES, type ClaimName, type Doubt, issuerOf, RECEIPT_TYPE } from './names.js';
import { choose } from './present.js';

interface Issuance {
  header: Json;
  clear: Json;
  hidden: Json;
  /** How many digests stand for the hidden claims, decoys included. */
  slots: number;
  /** The same for each hidden list whose items are hidden one by one. */
  listSlots: Record<string, number>;
  sign(data: string): string;
}

const HASH = { hasher, alg: 'sha-256' } as const;
const DIGESTS_A_TURN = 256;

const salt = () => randomBytes(16).toString('base64url');

/** The digests in their order, among decoys. Decoys at the end would let an item's place tell how many come before it. */
async function amongDecoys(count: number, slots: number, digestAt: (index: number) => string): Promise<string[]> {
  const digests: string[] = [];
  for (let next = 0, left = Math.max(slots, count); left > 0; left--) {
    digests.push(randomInt(left) < count - next ? digestAt(next++) : await createDecoy(HASH, salt));
    if (left % DIGESTS_A_TURN === 0) await nextTurn();
  }
  return digests;
}

/** The issuer's JWT, and every disclosure. */
async function issueSdJwt({ header, clear, hidden, slots, listSlots, sign }: Issuance) {
  const placed: Placed[] = [];
  function hide(path: string[], content: [unknown] | [string, unknown]): string {
    // The library's own base64 would hold up the daemon on a large event.
    const encoded = Buffer.from(JSON.stringify([salt(), ...content])).toString('base64url');
    placed.push({ path, encoded });
    return digestOf(encoded, { _sd_alg: HASH.alg });
  }
  const hideItems = async (name: string, items: unknown[], room: number) =>
    (await amongDecoys(items.length, room, (at) => hide([name, `${at}`], [items[at]]))).map((it) => ({ '...': it }));

  const digests: string[] = [];
  for (const [name, value] of Object.entries(hidden)) {
    const room = listSlots[name];
    digests.push(hide([name], [name, room && Array.isArray(value) ? await hideItems(name, value, room) : value]));
  }
  const _sd = (await amongDecoys(digests.length, slots, (at) => digests[at] ?? '')).sort();
  return { jwt: await new Jwt({ header, payload: { ...clear, _sd, _sd_alg: HASH.alg } }).sign(sign), placed };
}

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
