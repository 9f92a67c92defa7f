import { createPublicKey, randomBytes } from 'node:crypto';
import * as z from 'zod';
import { Failure } from '../../core/failure.js';
import { ceremonyFault, signatureFault } from '../../core/records/passkey-check.js';
import { parseJson } from '../../core/text/json.js';
import type { Approver, NewApprover } from '../store/approvers.js';
import { readCoseKey } from './cose.js';

// WebAuthn's two ceremonies, each with user verification. `origin` is the page's address.

type Passkey = Approver<'passkey'>;

const encoded = z.base64url().max(8192);
const answer = z.object({ clientDataJSON: encoded, authenticatorData: encoded });

/** The page has taken `authenticatorData` out of the attestation. The owner's link is trusted, not a maker's word. */
export const created = z.object({
  response: answer.extend({ transports: z.array(z.string().max(20)).max(8).default([]) }),
});
export const asserted = z.object({ id: encoded, response: answer.extend({ signature: encoded }) });
export type Created = z.infer<typeof created>;
export type Asserted = z.infer<typeof asserted>;

export function readAssertion(answer: unknown): Asserted {
  const parsed = asserted.safeParse(answer);
  if (!parsed.success) throw refused();
  return parsed.data;
}

/** How long the browser's prompt stays open. */
export const PROMPT_MS = 120_000;

/** ES256, EdDSA and RS256: those that `log verify` can check again. */
const ALGORITHMS = [-7, -8, -257];
const MIN_RSA_BITS = 2048;

/** Where each field of the authenticator's data starts. */
const AT = { flags: 32, counter: 33, idLength: 53, id: 55 };
const HAS_CREDENTIAL = 0x40;

export const rpIdOf = (origin: string): string => new URL(origin).hostname;

const bytes = (text: string) => Buffer.from(text, 'base64url');

/** It gives no reason, since a stranger may be asking. */
export const refused = (): Failure =>
  new Failure('That passkey was not accepted. Try again, with a passkey that was made on this page.');

export function jwkOf(publicKey: string): Record<string, string> {
  const key = readCoseKey(bytes(publicKey));
  if (!key) throw refused();
  return key.jwk;
}

/** The passkey is discoverable, so that logging in needs no list of the enrolled ones. */
export const creationOptions = (origin: string, name: string, challenge: string) => ({
  challenge,
  rp: { name: 'bunkerd', id: rpIdOf(origin) },
  user: { id: randomBytes(32).toString('base64url'), name, displayName: `${name} (bunkerd)` },
  pubKeyCredParams: ALGORITHMS.map((alg) => ({ alg, type: 'public-key' as const })),
  timeout: PROMPT_MS,
  attestation: 'none' as const,
  excludeCredentials: [],
  authenticatorSelection: { residentKey: 'required', userVerification: 'required', requireResidentKey: true } as const,
  extensions: { credProps: true },
  hints: [],
});

function isSound(jwk: Record<string, string>): boolean {
  try {
    const { modulusLength = MIN_RSA_BITS } = createPublicKey({ key: jwk, format: 'jwk' }).asymmetricKeyDetails ?? {};
    return modulusLength >= MIN_RSA_BITS;
  } catch {
    return false;
  }
}

export function verifyCreation(
  origin: string,
  { response }: Created,
  challenge: string,
): Omit<NewApprover<'passkey'>, 'name'> {
  const [rpId, data] = [rpIdOf(origin), bytes(response.authenticatorData)];
  const fault = ceremonyFault(response, { type: 'webauthn.create', challenge, origin, rpId });
  if (fault || data.length < AT.id || !(data.readUInt8(AT.flags) & HAS_CREDENTIAL)) throw refused();
  const keyAt = AT.id + data.readUInt16BE(AT.idLength);
  const key = readCoseKey(data.subarray(keyAt));
  if (keyAt === AT.id || !key || !isSound(key.jwk)) throw refused();
  const publicKey = data.toString('base64url', keyAt, keyAt + key.length);
  const details = { publicKey, rpId, counter: data.readUInt32BE(AT.counter), transports: response.transports };
  return { type: 'passkey', subject: data.toString('base64url', AT.id, keyAt), details };
}

export const assertionOptions = (origin: string, challenge: string, passkeys: Passkey[]) => ({
  rpId: rpIdOf(origin),
  challenge,
  allowCredentials: passkeys.map(({ subject, details }) => ({
    id: subject,
    transports: details.transports,
    type: 'public-key' as const,
  })),
  timeout: PROMPT_MS,
  userVerification: 'required' as const,
});

/** Returns the passkey's new count of uses. One that does not go up shows a clone, unless the passkey never counts. */
export function verifyAssertion(
  origin: string,
  { response }: Asserted,
  challenge: string,
  { details }: Passkey,
): number {
  const fault =
    ceremonyFault(response, { type: 'webauthn.get', challenge, origin, rpId: rpIdOf(origin) }) ??
    signatureFault(response, jwkOf(details.publicKey));
  if (fault) throw refused();
  const counter = bytes(response.authenticatorData).readUInt32BE(AT.counter);
  if (details.counter > 0 && counter <= details.counter) throw refused();
  return counter;
}

/** The challenge that a browser says it answered. */
export function challengeIn({ response }: Asserted | Created): string {
  const data = parseJson(bytes(response.clientDataJSON).toString());
  return z.object({ challenge: z.string() }).safeParse(data).data?.challenge ?? '';
}
