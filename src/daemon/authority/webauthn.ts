import {
  type AuthenticationResponseJSON,
  generateAuthenticationOptions,
  generateRegistrationOptions,
  type RegistrationResponseJSON,
  verifyAuthenticationResponse,
  verifyRegistrationResponse,
} from '@simplewebauthn/server';
import { decodeAttestationObject, decodeCredentialPublicKey } from '@simplewebauthn/server/helpers';
import * as z from 'zod';
import { Failure } from '../../core/failure.js';
import { parseJson } from '../../core/text/json.js';
import type { Approver, NewApprover } from '../store/approvers.js';

// WebAuthn's two ceremonies, each with user verification. `origin` is the page's address.

type Passkey = Approver<'passkey'>;
export type Created = RegistrationResponseJSON;
export type Asserted = AuthenticationResponseJSON;

const encoded = z.base64url().max(8192);
const credential = <Response extends z.ZodRawShape>(response: Response) =>
  z.object({
    id: encoded,
    rawId: encoded,
    type: z.literal('public-key'),
    response: z.object({ clientDataJSON: encoded, ...response }),
    clientExtensionResults: z.object({}).default({}),
  });
export const created = credential({
  attestationObject: encoded,
  transports: z.array(z.string().max(20)).max(8).optional(),
});
export const asserted = credential({ authenticatorData: encoded, signature: encoded });

export function readAssertion(answer: unknown): Asserted {
  const parsed = asserted.safeParse(answer);
  if (!parsed.success) throw refused();
  return parsed.data;
}

/** How long the browser's prompt stays open. */
export const PROMPT_MS = 120_000;

/** ES256, EdDSA and RS256: those that `log verify` can check again. */
const ALGORITHMS = [-7, -8, -257];

export const rpIdOf = (origin: string): string => new URL(origin).hostname;

const bytes = (text: string) => new Uint8Array(Buffer.from(text, 'base64url'));
const descriptorOf = ({ subject, details }: Passkey) => ({ id: subject, transports: details.transports });

/** The library's own messages quote what the browser sent, so they are not passed on. */
export const refused = (): Failure =>
  new Failure('That passkey was not accepted. Try again, with a passkey that was made on this page.');

/** RFC 9053 numbers the parts of a key that a JWK names. */
export function jwkOf(publicKey: string): Record<string, string> {
  const cose = decodeCredentialPublicKey(bytes(publicKey)) as unknown as Map<number, number | Uint8Array>;
  const part = (label: number) => Buffer.from(cose.get(label) as Uint8Array).toString('base64url');
  const [type, algorithm, curve] = [cose.get(1), cose.get(3), cose.get(-1)];
  if (type === 1 && algorithm === -8 && curve === 6) return { kty: 'OKP', crv: 'Ed25519', x: part(-2) };
  if (type === 2 && algorithm === -7 && curve === 1) return { kty: 'EC', crv: 'P-256', x: part(-2), y: part(-3) };
  if (type === 3 && algorithm === -257) return { kty: 'RSA', n: part(-1), e: part(-2) };
  throw refused();
}

/** The passkey is discoverable, so that logging in needs no list of the enrolled ones. */
export const creationOptions = (origin: string, name: string, challenge: string) =>
  generateRegistrationOptions({
    rpName: 'bunkerd',
    rpID: rpIdOf(origin),
    userName: name,
    userDisplayName: `${name} (bunkerd)`,
    challenge: bytes(challenge),
    timeout: PROMPT_MS,
    attestationType: 'none',
    authenticatorSelection: { residentKey: 'required', userVerification: 'required' },
    supportedAlgorithmIDs: ALGORITHMS,
  });

export async function verifyCreation(
  origin: string,
  response: Created,
  expectedChallenge: string,
): Promise<Omit<NewApprover<'passkey'>, 'name'>> {
  // The owner's link is what is trusted, not a maker's word. Checking an attestation can also fetch from its issuer.
  if (!hasNoCertificate(response)) throw refused();
  const rpId = rpIdOf(origin);
  const result = await verifyRegistrationResponse({
    response,
    expectedChallenge,
    expectedOrigin: origin,
    expectedRPID: rpId,
    requireUserVerification: true,
    supportedAlgorithmIDs: ALGORITHMS,
  }).catch(() => undefined);
  if (!result?.verified) throw refused();
  const { id, publicKey, counter, transports = [] } = result.registrationInfo.credential;
  const details = { publicKey: Buffer.from(publicKey).toString('base64url'), rpId, counter, transports };
  return { type: 'passkey', subject: id, details };
}

function hasNoCertificate({ response }: Created): boolean {
  try {
    const attestation = decodeAttestationObject(bytes(response.attestationObject));
    const format = attestation.get('fmt');
    return format === 'none' || (format === 'packed' && !attestation.get('attStmt').get('x5c'));
  } catch {
    return false;
  }
}

export const assertionOptions = (origin: string, challenge: string, passkeys: Passkey[]) =>
  generateAuthenticationOptions({
    rpID: rpIdOf(origin),
    challenge: bytes(challenge),
    timeout: PROMPT_MS,
    userVerification: 'required',
    allowCredentials: passkeys.map(descriptorOf),
  });

/** Resolves to the passkey's new count of uses. One that goes back shows a cloned passkey, and is refused. */
export async function verifyAssertion(
  origin: string,
  response: Asserted,
  expectedChallenge: string,
  { subject, details }: Passkey,
): Promise<number> {
  const result = await verifyAuthenticationResponse({
    response,
    expectedChallenge,
    expectedOrigin: origin,
    expectedRPID: rpIdOf(origin),
    requireUserVerification: true,
    credential: { id: subject, publicKey: bytes(details.publicKey), counter: details.counter },
  }).catch(() => undefined);
  if (!result?.verified) throw refused();
  return result.authenticationInfo.newCounter;
}

/** The challenge that a browser says it answered. */
export function challengeIn({ response }: Asserted | Created): string {
  const data = parseJson(Buffer.from(response.clientDataJSON, 'base64url').toString());
  return z.object({ challenge: z.string() }).safeParse(data).data?.challenge ?? '';
}
