import * as z from 'zod';
import { Failure } from '../../core/failure.js';
import { checkSignature, type PublicKey, readPublicKeys } from '../../core/sdjwt/keys.js';
import { readJws } from '../../core/sdjwt/parts.js';
import { parseJson } from '../../core/text/json.js';
import { httpRequest } from '../../net/http-request.js';
import type { OidcSettings } from '../config/web.js';
import type { Uses } from '../parts.js';

const LIMITS = { timeoutMs: 10_000, maxBodyBytes: 256 * 1024 };
/** An answer is kept this long, good or bad. So a new key soon works, and a flood of tokens is no flood of requests. */
const KEEP_MS = 5000;
/** How far the provider's clock may be from ours. */
const SKEW_S = 30;

const discoverySchema = z.object({ issuer: z.string(), jwks_uri: z.url() });
const keysSchema = z.object({ keys: z.array(z.looseObject({})) });
const claimsSchema = z.object({
  iss: z.string(),
  sub: z.string().min(1).max(255),
  aud: z.union([z.string().transform((one) => [one]), z.array(z.string())]),
  azp: z.string().optional(),
  exp: z.number(),
  nbf: z.number().default(0),
  nonce: z.string(),
});
type Claims = z.infer<typeof claimsSchema>;

/** The OpenID Connect provider of the config. The page runs the flow with it, but only its own keys are believed. */
export class Provider {
  #keys: Promise<PublicKey[]> | undefined;

  constructor(
    private readonly parts: Uses<'config' | 'now'>,
    private readonly settings: OidcSettings,
  ) {}

  /** The claims of an ID token that it made for this bunker. Whether the nonce is good is for the caller to say. */
  async verify(idToken: string): Promise<Claims> {
    const { issuer, clientId } = this.settings;
    const jws = readJws(idToken, 'The ID token');
    const claims = claimsSchema.safeParse(jws.payload).data;
    if (!claims) throw new Failure('The ID token lacks a claim that OpenID Connect requires.');
    const { iss, aud, azp, exp, nbf } = claims;
    if (URL.parse(iss)?.href !== issuer) throw new Failure('The ID token is from another issuer than oidc_issuer.');
    if (!aud.includes(clientId) || (aud.length > 1 && azp !== clientId)) {
      throw new Failure('The ID token is for another client than oidc_client_id.');
    }
    const now = this.parts.now() / 1000;
    if (exp <= now - SKEW_S || nbf > now + SKEW_S) {
      throw new Failure("The ID token has expired, or is not valid yet. Check this machine's clock, and try again.");
    }
    this.#keys ??= this.#fetchKeys().finally(() => setTimeout(() => (this.#keys = undefined), KEEP_MS).unref());
    const { kid } = jws.header;
    const keys = (await this.#keys).filter((key) => kid === undefined || key.kid === kid);
    checkSignature(jws, keys, "the provider's key");
    return claims;
  }

  async #fetchKeys(): Promise<PublicKey[]> {
    const { issuer } = this.settings;
    const about = await this.#get(`${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`, discoverySchema);
    if (URL.parse(about.issuer)?.href !== issuer) {
      throw new Failure('The login provider does not describe itself as this issuer. Check oidc_issuer under [web].');
    }
    // The config allows an issuer with http only on loopback.
    if (!['https:', new URL(issuer).protocol].includes(new URL(about.jwks_uri).protocol)) {
      throw new Failure('The login provider does not offer its keys over https. Use a passkey.');
    }
    const { keys } = await this.#get(about.jwks_uri, keysSchema);
    return readPublicKeys({ keys: keys.filter(({ use = 'sig' }) => use === 'sig') }, "The provider's key");
  }

  async #get<Answer>(address: string, schema: z.ZodType<Answer>): Promise<Answer> {
    const url = new URL(address);
    const headers = { accept: 'application/json, application/jwk-set+json' };
    const { status, body } = await httpRequest(url, {
      method: 'GET',
      headers,
      proxy: this.parts.config.proxy,
      ...LIMITS,
    });
    const answer = schema.safeParse(parseJson(body)).data;
    if (status === 200 && answer) return answer;
    throw new Failure(`${url.host} does not answer as a login provider should (HTTP ${status}). Use a passkey.`);
  }
}
