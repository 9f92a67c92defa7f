import type { SignedHeaders } from '../../http/call.js';
import type { Outgoing } from '../../http/outgoing.js';
import type { Plan } from '../../http/plan.js';
import { verifyHash } from '../../nostr/schnorr.js';
import { checkSigned } from '../../v0/expected.js';
import { type RequestHead, type SigningRequest, signingRequest } from '../../v0/request.js';
import type { Signer, SignerCall } from '../../v0/signer.js';

export const HTTP_SPEC = 'bunkerd/http-request/v0';

export interface HttpRequest extends RequestHead, Outgoing {
  spec: typeof HTTP_SPEC;
  /** The agent key that the app named, in lower case. Without one, the identity signs, by NIP-98. */
  agentKey?: string;
  /** How that key will sign. There is none if the app was not given the key, and then policy denies the request. */
  plan?: Plan;
  /** Random and never recorded, so that the digest does not let anyone guess a query, a header or a body. */
  salt: string;
}

/** The event that logs this request in. `now` is in milliseconds. */
export function loginFor(
  { id, signer, review_context, url, method, bodySha256 }: HttpRequest,
  now: number,
): SigningRequest {
  const tags = [['u', url], ['method', method], ...(bodySha256 ? [['payload', bodySha256]] : [])];
  const template = { kind: 27235, created_at: Math.floor(now / 1000), content: '', tags };
  return signingRequest(id, signer.pubkey, template, review_context);
}

/** The event's id and a device's notes on it are unsalted hashes of the query, so neither goes to the transcript. */
export async function signNip98(
  request: HttpRequest,
  signer: Signer,
  { signal }: SignerCall,
  now: number,
): Promise<SignedHeaders> {
  const login = loginFor(request, now);
  const signed = await signer.sign(login, { signal, note() {}, confidential: true });
  const event = checkSigned(login, signed, verifyHash);
  return { authorization: `Nostr ${Buffer.from(JSON.stringify(event)).toString('base64')}` };
}
