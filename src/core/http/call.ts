// What an app and the bunker say to each other about an HTTP request. It imports nothing, so a client can load it.

/** Takes one param, an `HttpCall` as JSON. Its result is `SignedHeaders` as JSON. */
export const SIGN_HTTP = 'sign_http';

/**
 * Takes one param, the name of an agent key. Its result is `AgentKeyInfo` as JSON, or an error if the app was not given
 * that key. It needs no rule of its own and never waits for the owner. A wrapper asks once for each key, and fetches
 * `ERC8128_DISCOVERY_PATH` only if the profile is `erc8128`.
 */
export const GET_AGENT_KEY = 'get_agent_key';

export const AGENT_PROFILES = ['rfc9421', 'web-bot-auth', 'erc8128'] as const;
export type AgentProfile = (typeof AGENT_PROFILES)[number];

export interface AgentKeyInfo {
  name: string;
  profile: AgentProfile;
  keyid: string;
}

export const ERC8128_DISCOVERY_PATH = '/.well-known/erc8128';
/** The most that `discovery` may hold. A wrapper leaves out a document that is larger. */
export const MAX_DISCOVERY_BYTES = 8192;
/** For a larger body a wrapper sends `bodySha256`, so that the call fits in a message that any relay takes. */
export const MAX_SENT_BODY_BYTES = 16_384;

export interface HttpCall {
  /** The name of an agent key. Without one, the identity signs, by NIP-98. */
  key?: string;
  /** It is signed in upper case, so send it so. */
  method: string;
  /** An absolute http or https URL with no user or password. It is signed as `new URL()` gives it, less the fragment. */
  url: string;
  /** Headers that the request will carry, in any case. Only these can be covered, so include `content-type`. */
  headers?: Record<string, string>;
  /** The bytes that will be sent, in base64. An empty body is the same as none. */
  body?: string;
  /** Their SHA-256 in hex, in place of `body`. The review then says that only the digest was seen. */
  bodySha256?: string;
  /**
   * The `Accept-Signature` header of a 401, 403 or 429, as it came. The call fails if no entry of it can be met, and
   * for NIP-98. A wrapper follows one challenge, and never a second.
   */
  acceptSignature?: string;
  /** Sends the public key along, in `Signature-Key`. Only for the profile `rfc9421`. */
  signatureKey?: boolean;
  /** The text of the site's `ERC8128_DISCOVERY_PATH`, as it came. The bunker passes over whatever it cannot use. */
  discovery?: string;
}

/** The headers to add, with lower-case names. Each replaces any that the request has of that name. */
export type SignedHeaders = Record<string, string>;
