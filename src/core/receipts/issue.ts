import { ed25519Jwk, thumbprint } from '../http/ed25519.js';
import type { Voucher } from '../records/record.js';
import { issueSdJwt } from '../sdjwt/issue.js';
import { compact } from '../sdjwt/parts.js';
import { VC_TYPE } from '../sdjwt/verify.js';
import type { Claims } from './claims.js';
import { CLAIM_NAMES, type Doubt, issuerOf, RECEIPT_TYPE } from './names.js';
import { choose } from './present.js';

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
