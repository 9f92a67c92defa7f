// An agent key's secret, as other tools save it. No error here quotes it.

import { createPrivateKey } from 'node:crypto';
import * as z from 'zod';
import { Failure } from '../failure.js';
import { readJson } from '../text/json.js';
import type { AgentProfile } from './call.js';

const jwkSchema = z.object({ crv: z.string().optional(), d: z.string().optional() });

function fromPem(pem: string): unknown {
  try {
    return createPrivateKey(pem.replaceAll('\\n', '\n').replace(/^[ \t]+/gm, '')).export({ format: 'jwk' });
  } catch {
    throw new Failure('That PEM holds no secret key that can be read. It must be a private key, with no password.');
  }
}

function fromJwk(jwk: unknown, profile: AgentProfile): string {
  const curve = profile === 'erc8128' ? 'secp256k1' : 'Ed25519';
  const { crv, d } = jwkSchema.safeParse(jwk).data ?? {};
  if (crv !== curve)
    throw new Failure(`The profile ${profile} takes one key on the curve ${curve}, and that is not one.`);
  const secret = Buffer.from(d ?? '', 'base64url');
  if (secret.length !== 32) throw new Failure('That JWK is a public key, or is cut short: it needs a "d" of 32 bytes.');
  return secret.toString('hex');
}

/** In hex, from a PEM, a JWK, or 64 hex digits that may stand in a line such as `PRIVATE_KEY="0x…"`. */
export function agentSecretFromText(text: string, profile: AgentProfile): string {
  if (/n(crypt)?sec1[a-z0-9]{50}/i.test(text)) {
    throw new Failure('That is a Nostr key, and those sign nothing but events. Make one with `bunkerd agent-key new`.');
  }
  const pem = /-----BEGIN [^-]*KEY-----.*?-----END [^-]*-----/s.exec(text)?.[0];
  if (pem) return fromJwk(fromPem(pem), profile);
  const json = /\{.*\}|\{.*/s.exec(text)?.[0] ?? '';
  if (/kty|crv/.test(json)) return fromJwk(readJson(json, 'The key'), profile);
  const found = new Set(text.toLowerCase().match(/(?<=^|[^0-9a-z]|\b0x)[0-9a-f]{64}(?![0-9a-z])/g));
  const [hex] = found;
  if (hex && found.size === 1) return hex;
  throw new Failure(
    `${hex ? 'That holds several keys' : 'That is not a secret key'}. Give one, as a PEM, a JWK or 64 hex digits.`,
  );
}
