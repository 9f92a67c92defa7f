// The package's public API: the v0 signing request, and the interface that every signer implements.
export { Failure } from './failure.js';
export type { EventTemplate, NostrEvent } from './nostr/event.js';
export { approvalDigest } from './request/digest.js';
export { checkLimits, type KindRange, type Limits, LOCAL_LIMITS } from './request/limits.js';
export {
  type NsealrRequest,
  type NsealrResponse,
  type NsealrSigningRequest,
  parseNsealrRequest,
  parseNsealrResponse,
  toNsealrRequest,
} from './request/nsealr.js';
export { parseSigningRequest } from './request/nsealr-file.js';
export { deviceDigest } from './request/nsealr-review.js';
export {
  type CipherRequest,
  newRequestId,
  type ReviewContext,
  type SigningRequest,
  signingRequest,
} from './request/request.js';
export { parseTemplate } from './request/template.js';
export { checkRoute, type RouteName } from './signers/routes.js';
export type { Signer, SignerCall, SignerHealth } from './signers/signer.js';
export { verifySigned } from './signers/verify.js';
