import { Failure } from '../../core/failure.js';
import { isRefusal, type Session } from '../session.js';
import { type Hop, redirectOf, toSignedUrl } from './hop.js';
import { type SignOptions, signerOfHops } from './sign.js';

export interface SignedRequestInit extends RequestInit, SignOptions {}

/** `fetch`, with the request signed. It rejects as `fetch` does, or with the bunker's `Failure`. */
export type SignedFetch = (input: string | URL | Request, init?: SignedRequestInit) => Promise<Response>;

/** The Fetch standard's limit. */
const MAX_REDIRECTS = 20;
const CHALLENGING = [401, 403, 429];

const discard = (response: Response) => response.body?.cancel().catch(() => {});

/** The whole body is read first: its digest is signed, and it may have to be sent again. */
async function firstHop(request: Request): Promise<Hop> {
  const { url, method, headers } = request;
  const body = request.body ? Buffer.from(await request.arrayBuffer()) : undefined;
  return { url: toSignedUrl(url), method: method.toUpperCase(), headers, body };
}

export function fetchOf(session: Session, defaults: SignOptions, onUnmet?: (why: string) => void): SignedFetch {
  // Taken now, so that a program can put the wrapper in its place.
  const { fetch } = globalThis;
  const sign = signerOfHops(session, fetch);

  return async (input, { agentKey = defaults.agentKey, signatureKey = defaults.signatureKey, ...init } = {}) => {
    const request = new Request(input, { duplex: 'half', ...init });
    const signal = init.signal ?? (input instanceof Request ? input.signal : undefined);
    const send = async (hop: Hop, challenge?: string) => {
      const headers = new Headers(hop.headers);
      const signed = await sign(hop, { agentKey, signatureKey, challenge, signal });
      for (const [name, value] of Object.entries(signed)) headers.set(name, value);
      // Left to itself, fetch would carry the signature to wherever a redirect points.
      return fetch(hop.url, { ...init, method: hop.method, headers, body: hop.body, redirect: 'manual', signal });
    };

    let mayBeChallenged = agentKey !== undefined;
    const exchange = async (hop: Hop) => {
      const response = await send(hop);
      const challenge = CHALLENGING.includes(response.status) && response.headers.get('accept-signature');
      if (!challenge || !mayBeChallenged) return response;
      mayBeChallenged = false;
      try {
        const second = await send(hop, challenge);
        await discard(response);
        return second;
      } catch (error) {
        if (isRefusal(error, 'unmetChallenge')) {
          onUnmet?.(error.message);
          return response;
        }
        await discard(response);
        throw error;
      }
    };

    let hop = await firstHop(request);
    for (let redirects = 0; ; redirects++) {
      const response = await exchange(hop).catch((error) => {
        if (redirects === 0 || !(error instanceof Failure)) throw error;
        throw new Failure(
          `${error.message}\nThe request was sent, and this was its redirect to ${hop.url.host}.`,
          error.code,
        );
      });
      const next = request.redirect === 'manual' ? undefined : redirectOf(response);
      if (!next) return redirects > 0 ? Object.defineProperty(response, 'redirected', { value: true }) : response;
      await discard(response);
      if (request.redirect === 'error') throw new TypeError('the server redirected, and redirect is "error"');
      if (redirects === MAX_REDIRECTS) throw new TypeError(`the server redirected more than ${MAX_REDIRECTS} times`);
      hop = next(hop);
    }
  };
}
