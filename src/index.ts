// The package's public API: the v0 signing request, the interface that every signer implements, and receipts.

export { parseSigningRequest } from './core/devices/nsealr/file.js';
export {
  deviceDigest,
  type NsealrRequest,
  type NsealrResponse,
  type NsealrSigningRequest,
  parseNsealrRequest,
  parseNsealrResponse,
  toNsealrRequest,
} from './core/devices/nsealr/wire.js';
export { checkRoute, type RouteName } from './core/devices/routes.js';
export { verifySigned } from './core/devices/verify.js';
export { Failure } from './core/failure.js';
export type { KindRange } from './core/kinds/ranges.js';
export type { EventTemplate, NostrEvent } from './core/nostr/event.js';
export { type Presentation, type PresentOptions, present } from './core/receipts/present.js';
export { type Verified, type VerifyOptions, verify } from './core/receipts/verify.js';
export { checkLimits } from './core/sorts/table.js';
export { type Limits, LOCAL_LIMITS } from './core/v0/limits.js';
export {
  approvalDigest,
  type CipherRequest,
  newRequestId,
  type ReviewContext,
  type SigningRequest,
  signingRequest,
} from './core/v0/request.js';
export type { Signer, SignerCall, SignerHealth } from './core/v0/signer.js';
export { parseTemplate } from './core/v0/template.js';
