import * as client from 'openid-client';
import * as z from 'zod';
import { Challenges } from '../core/challenges.js';
import { Failure, messageOf } from '../core/failure.js';
import { parseJson } from '../core/text/json.js';
import { visibleStart } from '../core/text/visible.js';
import type { OidcSettings } from '../daemon/config/web.js';
import { httpRequest } from '../net/http-request.js';

const TIMEOUT_MS = 10_000;
const MAX_ANSWER_BYTES = 256 * 1024;

/** What the browser keeps, in a cookie, while it is at the provider. */
const flowSchema = z.object({
  state: z.string(),
  nonce: z.string(),
  verifier: z.string(),
  next: z.string(),
  /** The link that makes an approver of this account. */
  token: z.string().optional(),
});
type Flow = z.infer<typeof flowSchema>;

/** The state's MAC covers the rest, so a flow cannot be altered or used twice. */
const purposeOf = ({ nonce, verifier, next, token }: Omit<Flow, 'state'>) =>
  JSON.stringify([nonce, verifier, next, token]);

/** Like everything else that the daemon sends, it goes through the proxy if there is one. */
const fetchThrough =
  (proxy: () => string | undefined): client.CustomFetch =>
  async (url, { method, headers, body }) => {
    const answer = await httpRequest(new URL(url), {
      method: method === 'POST' ? 'POST' : 'GET',
      headers,
      body: body?.toString(),
      proxy: proxy(),
      timeoutMs: TIMEOUT_MS,
      maxBodyBytes: MAX_ANSWER_BYTES,
    });
    const type = answer.headers['content-type'] ?? '';
    return new Response(answer.body || null, { status: answer.status, headers: { 'content-type': type } });
  };

function causeOf(error: unknown): string {
  if (error instanceof client.ResponseBodyError || error instanceof client.AuthorizationResponseError) {
    return `the provider said ${visibleStart(error.error, 60)}`;
  }
  return error instanceof Error && error.cause instanceof Error ? causeOf(error.cause) : messageOf(error);
}

/** OpenID Connect's code flow, with PKCE. The provider is first contacted when someone asks to sign in. */
export class Oidc {
  readonly #states = new Challenges(Date.now);
  #provider: Promise<client.Configuration> | undefined;

  constructor(
    private readonly settings: OidcSettings,
    private readonly redirectUri: string,
    private readonly proxy: () => string | undefined,
  ) {}

  /** Resolves to where the browser must go, and what it must bring back. The nonce is the daemon's. */
  async begin(next: string, token: string | undefined, nonce: string): Promise<{ url: string; flow: string }> {
    const provider = await this.#discover();
    const secrets = { nonce, verifier: client.randomPKCECodeVerifier(), next, token };
    const flow: Flow = { ...secrets, state: this.#states.issue(purposeOf(secrets)) };
    const url = client.buildAuthorizationUrl(provider, {
      redirect_uri: this.redirectUri,
      scope: 'openid',
      state: flow.state,
      nonce: flow.nonce,
      code_challenge: await client.calculatePKCECodeChallenge(flow.verifier),
      code_challenge_method: 'S256',
      // Whoever holds a browser that the provider remembers must not become an approver by that alone.
      ...(token !== undefined && { prompt: 'login' }),
    });
    return { url: url.href, flow: Buffer.from(JSON.stringify(flow)).toString('base64url') };
  }

  /** `query` is that of the address to which the provider sent the browser back. */
  async finish(kept: string, query: string): Promise<{ idToken: string } & Pick<Flow, 'next' | 'token'>> {
    const flow = flowSchema.safeParse(parseJson(Buffer.from(kept, 'base64url').toString())).data;
    if (!flow || !this.#states.isOpen(flow.state, purposeOf(flow))) {
      throw new Failure('it was not started in this browser, or it took too long');
    }
    const checks = { pkceCodeVerifier: flow.verifier, expectedState: flow.state, expectedNonce: flow.nonce };
    const tokens = await client
      .authorizationCodeGrant(await this.#discover(), new URL(`${this.redirectUri}?${query}`), checks)
      .catch((error) => Promise.reject(new Failure(causeOf(error))));
    const idToken = tokens.id_token;
    if (!idToken || !this.#states.spend(flow.state, purposeOf(flow))) throw new Failure('it was answered twice');
    return { idToken, next: flow.next, token: flow.token };
  }

  #discover(): Promise<client.Configuration> {
    const { issuer, clientId, clientSecret } = this.settings;
    // Without the first, the library takes an ID token under any key. The config allows http only on loopback.
    const execute = [client.enableNonRepudiationChecks];
    if (issuer.startsWith('http:')) execute.push(client.allowInsecureRequests);
    const options = { execute, [client.customFetch]: fetchThrough(this.proxy) };
    this.#provider ??= client.discovery(new URL(issuer), clientId, clientSecret, undefined, options).catch((error) => {
      this.#provider = undefined;
      throw new Failure(`The login provider does not answer as it should: ${causeOf(error)}. Use a passkey.`);
    });
    return this.#provider;
  }
}
