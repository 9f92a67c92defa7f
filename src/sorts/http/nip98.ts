import type { SignedHeaders } from '../../http/call.js';
import { verifyHash } from '../../nostr/schnorr.js';
import { checkSigned } from '../../request/expected.js';
import { type SigningRequest, signingRequest } from '../../request/request.js';
import type { Signer, SignerCall } from '../../request/signer.js';
import type { HttpRequest } from './request.js';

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
