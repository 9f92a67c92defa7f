import { Failure } from '../failure.js';
import { parsePubkey } from '../nostr/pubkey.js';
import type { Voucher } from '../records/record.js';
import type { Binding } from '../sdjwt/binding.js';
import { type JwkSource, type PublicKey, readPublicKeys } from '../sdjwt/keys.js';
import { readParts } from '../sdjwt/parts.js';
import { type Demands, typeOf, verifySdJwt } from '../sdjwt/verify.js';
import type { Json } from '../text/json.js';
import { checkClaims, isVouchedBy, type PasskeyProof, voucherSchema } from './checks.js';
import { CLAIM_NAMES, issuerOf, RECEIPT_TYPE } from './names.js';

/** Give `jwk`, `auditKey` or both. A key that came with the token proves nothing. */
export interface VerifyOptions extends Demands {
  /** The issuer's public key. */
  jwk?: JwkSource;
  /** A bunker's audit key, which must vouch for the key that signed the receipt. */
  auditKey?: string;
}

export interface Verified {
  claims: Json;
  /** The header's `typ`. */
  type: string;
  isReceipt: boolean;
  /** The thumbprint of the key that signed it, and the audit key that was found to vouch for that. */
  issuer: { thumbprint: string; auditKey: string | null };
  /**
   * `names` are a receipt's claims that are hidden, or that its record lacks. `otherTags` says that the event may have
   * more tags than `claims.tags`. `digests` counts decoys too.
   */
  hidden: { names: string[]; otherTags: boolean; digests: number };
  /** What holds without the issuer's word. */
  checked: { eventId: boolean; passkey: PasskeyProof | null };
  /** `demanded` says that its audience and nonce were compared with the caller's. */
  binding: (Binding & { demanded: boolean }) | null;
}

function issuerKeys(jwk: JwkSource | undefined, auditKey: string | null, voucher: Voucher | undefined): PublicKey[] {
  if (jwk !== undefined) return readPublicKeys(jwk, "The issuer's key");
  if (!auditKey) {
    throw new Failure("Say whose word you trust: give the issuer's JWK with --jwk, or --audit-key.", 'usage');
  }
  if (!voucher)
    throw new Failure("That is not a bunkerd receipt, so no audit key vouches for it. Give the issuer's JWK.");
  return readPublicKeys({ kty: 'OKP', crv: 'Ed25519', x: voucher.x }, "The receipt's key");
}

/** Checks a receipt, or any SD-JWT, with no home and no network. Rejects with a `Failure` that names the fault. */
export async function verify(token: string, options: VerifyOptions): Promise<Verified> {
  const auditKey = options.auditKey === undefined ? null : parsePubkey(options.auditKey);
  const parts = readParts(token);
  const voucher = voucherSchema.safeParse(parts.jwt.header.voucher).data;
  const { claims, signer, sealed, binding } = verifySdJwt(parts, issuerKeys(options.jwk, auditKey, voucher), options);
  const isReceipt = claims.vct === RECEIPT_TYPE;
  const isAuditKey = (key: string) => voucher !== undefined && voucher.x === signer.jwk.x && isVouchedBy(key, voucher);
  if (auditKey && !(isReceipt && isAuditKey(auditKey))) {
    throw new Failure('That audit key does not vouch for the key that signed this token: it is from someone else.');
  }
  if (isReceipt && claims.iss !== issuerOf(signer.thumbprint)) {
    throw new Failure('The token is made to look like a receipt, but its "iss" does not name the key that signed it.');
  }
  const checked = isReceipt ? checkClaims(claims, isAuditKey) : { eventId: false, passkey: null };
  const names = isReceipt ? CLAIM_NAMES.filter((name) => !(name in claims)) : [];
  const isWhole = checked.eventId || checked.passkey === 'event';
  const otherTags = isReceipt && Array.isArray(claims.tags) && !isWhole && claims.tagCount !== claims.tags.length;
  return {
    claims,
    type: typeOf(parts.jwt.header),
    isReceipt,
    issuer: { thumbprint: signer.thumbprint, auditKey },
    hidden: { names, otherTags, digests: sealed },
    checked,
    binding: binding && { ...binding, demanded: options.aud !== undefined },
  };
}
