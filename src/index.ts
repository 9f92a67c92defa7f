// The package's public API: the v0 signing request, the interface that every signer implements, and receipts.
export { Failure } from './failure.js';
export type { KindRange } from './kinds/ranges.js';
export type { EventTemplate, NostrEvent } from './nostr/event.js';
export { approvalDigest } from './request/digest.js';
export { type Limits, LOCAL_LIMITS } from './request/limits.js';
export {
  type CipherRequest,
  newRequestId,
  type ReviewContext,
  type SigningRequest,
  signingRequest,
} from './request/request.js';
export type { Signer, SignerCall, SignerHealth } from './request/signer.js';
export { parseTemplate } from './request/template.js';
export { parseSigningRequest } from './signers/nsealr/file.js';
export { deviceDigest } from './signers/nsealr/review.js';
export {
  type NsealrRequest,
  type NsealrResponse,
  type NsealrSigningRequest,
  parseNsealrRequest,
  parseNsealrResponse,
  toNsealrRequest,
} from './signers/nsealr/wire.js';
export { checkRoute, type RouteName } from './signers/routes.js';
export { verifySigned } from './signers/verify.js';
export { checkLimits } from './sorts/sorts.js';
export { type Presentation, type PresentOptions, present } from './transcript/receipt/present.js';
export { type Verified, type VerifyOptions, verify } from './transcript/receipt/verify.js';
