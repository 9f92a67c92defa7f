import { Failure } from '../failure.js';
import { bind } from '../sdjwt/binding.js';
import { type Choice, openDisclosures, select } from '../sdjwt/disclosures.js';
import type { JwkSource } from '../sdjwt/keys.js';
import { compact, readParts } from '../sdjwt/parts.js';
import type { Json } from '../text/json.js';
import { CLAIM_NAMES, GROUPS, RECEIPT_TYPE } from './names.js';

export interface PresentOptions {
  /** Claims such as `decision` or `tags.0`. A receipt also has the groups `event`, `approval` and `all`. */
  disclose: string[];
  /** The holder's private JWK. With `aud` and `nonce`, it binds the presentation to those. */
  holder?: JwkSource;
  aud?: string;
  nonce?: string;
}

export interface Presentation {
  token: string;
  /** All that a verifier will see. */
  claims: Json;
  /** The names of those that could have been hidden. */
  disclosed: string[];
}

/** A group stands for as many of its claims as the receipt has. */
function withoutGroups(name: string, claims: Json): string[] {
  const groups = new Map(claims.vct === RECEIPT_TYPE ? Object.entries({ ...GROUPS, all: CLAIM_NAMES }) : []);
  const members = groups.get(name.toLowerCase())?.filter((it) => it in claims);
  return members?.length ? members : [name];
}

/** The encoded disclosures that these names and groups take, and the claims that they belong to. */
export function choose(whole: Choice, disclose: string[]) {
  const names = disclose.flatMap((name) => withoutGroups(name, whole.claims));
  const kept = select(whole, names);
  return {
    disclosures: kept.map(({ encoded }) => encoded),
    disclosed: [...new Set(kept.map(({ path: [name = ''] }) => name))],
  };
}

/** Keeps only the chosen claims of a receipt, or of any SD-JWT. It does not check the signature. Rejects with a `Failure`. */
export async function present(token: string, { disclose, holder, aud, nonce }: PresentOptions): Promise<Presentation> {
  const isBound = Boolean(holder && aud && nonce);
  if (!isBound && [holder, aud, nonce].some((it) => it !== undefined)) {
    throw new Failure(
      "A key binding needs the holder's private key, an audience and a nonce. Give all three.",
      'usage',
    );
  }
  const parts = readParts(token);
  const { disclosures, disclosed } = choose(openDisclosures(parts), disclose);
  const { claims } = openDisclosures({ jwt: parts.jwt, disclosures });
  const bare = compact(parts.jwt.text, disclosures);
  const iat = Math.floor(Date.now() / 1000);
  return {
    token: holder && aud && nonce ? await bind(bare, claims, parts.jwt.payload, holder, { aud, nonce, iat }) : bare,
    claims,
    disclosed,
  };
}
