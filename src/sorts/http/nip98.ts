import { Failure } from '../../failure.js';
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

/** A device's error is its own text, and is recorded. */
function withoutQuotes(error: unknown, { url, bodySha256 = '' }: HttpRequest): unknown {
  const { search, searchParams } = new URL(url);
  const secrets = [...search.split(/[?&=]/), ...searchParams.values(), bodySha256].filter((text) => text.length > 3);
  if (!(error instanceof Failure) || !secrets.some((text) => error.message.includes(text))) return error;
  return new Failure('the signer failed, in words that are left out because they may quote the request', error.code);
}

/** The event's id and a device's notes on it are unsalted hashes of the query, so neither goes to the transcript. */
export async function signNip98(
  request: HttpRequest,
  signer: Signer,
  { signal }: SignerCall,
  now: number,
): Promise<SignedHeaders> {
  const login = loginFor(request, now);
  const signed = await signer.sign(login, { signal, note() {} }).catch((error) => {
    throw withoutQuotes(error, request);
  });
  const event = checkSigned(login, signed, verifyHash);
  return { authorization: `Nostr ${Buffer.from(JSON.stringify(event)).toString('base64')}` };
}
