import { Failure } from '../failure.js';
import { formatDuration } from '../text/duration.js';
import type { Json } from '../text/json.js';
import { type Binding, readBinding } from './binding.js';
import { type Opened, openDisclosures } from './disclosures.js';
import { checkSignature, type PublicKey } from './keys.js';
import { type Parts, quoted } from './parts.js';

export interface Demands {
  /** With `nonce`, demands a key binding that was made for these. */
  aud?: string;
  nonce?: string;
  /** Demands a key binding that is no older. */
  maxAgeMs?: number;
  /** The time to judge by, in milliseconds. */
  now?: number;
}

export interface Checked extends Opened {
  signer: PublicKey;
  binding: Binding | null;
}

export const VC_TYPE = 'dc+sd-jwt';
export const EMAIL_TYPE = 'evt+jwt';
const VC_TYPES = [VC_TYPE, 'vc+sd-jwt'];
const NEVER_HIDDEN = ['iss', 'nbf', 'exp', 'cnf', 'vct', 'vct#integrity', 'status'];
const EMAIL_LIFETIME_MS = 60_000;
/** How far the signer's clock may be ahead of ours. */
const SKEW_MS = 60_000;

export const typeOf = ({ typ }: Json): string =>
  typeof typ === 'string' ? typ.toLowerCase().replace(/^application\//, '') : '';

function checkTimes(claims: Json, what: string, now: number): void {
  const [iat, nbf, exp] = ['iat', 'nbf', 'exp'].map((name) => {
    const seconds = claims[name];
    if (seconds === undefined) return undefined;
    if (typeof seconds === 'number' && Number.isFinite(seconds)) return seconds * 1000;
    throw new Failure(`${what} has an "${name}" that is not a time: ${quoted(seconds)}.`);
  });
  const span = (time: number) => formatDuration(Math.max(1000, Math.abs(time - now)));
  if (exp !== undefined && exp <= now) throw new Failure(`${what} expired ${span(exp)} ago.`);
  if (nbf !== undefined && nbf > now + SKEW_MS)
    throw new Failure(`${what} is not valid yet, for another ${span(nbf)}.`);
  if (iat !== undefined && iat > now + SKEW_MS) {
    throw new Failure(`${what} is dated ${span(iat)} in the future. Check this machine's clock.`);
  }
}

function checkCredential(type: string, { claims, placed }: Opened): void {
  if (!VC_TYPES.includes(type))
    throw new Failure(`The token has a "vct", but its type is ${quoted(type)} and not ${VC_TYPE}.`);
  if (typeof claims.vct !== 'string') throw new Failure(`The token has the type ${type}, but no "vct".`);
  const hidden = placed.find(({ path: [name = ''] }) => NEVER_HIDDEN.includes(name));
  if (hidden) throw new Failure(`The token lets "${hidden.path[0]}" be hidden, which a credential must never do.`);
}

function checkEmailToken({ claims, placed, binding }: Omit<Checked, 'signer'>, now: number): void {
  const what = 'The email verification token';
  const { iss, iat, email, email_verified } = claims;
  if (typeof iss !== 'string' || typeof iat !== 'number' || typeof email !== 'string' || placed.length > 0) {
    throw new Failure(`${what} must have "iss", "iat" and "email", and no disclosures.`);
  }
  if (email_verified !== true) throw new Failure(`${what} does not say that the address is verified.`);
  if (!binding) throw new Failure(`${what} has no key binding, and proves nothing without one.`);
  const age = now - Math.min(iat, binding.iat) * 1000;
  if (age > EMAIL_LIFETIME_MS) {
    throw new Failure(
      `${what} is ${formatDuration(age)} old, and good for 60 seconds. --at judges it as of when it came.`,
    );
  }
}

function checkDemands(binding: Binding | null, claims: Json, { aud, nonce, maxAgeMs }: Demands, now: number): void {
  if (aud === undefined && maxAgeMs === undefined) return;
  if (!binding) throw new Failure('The token has no key binding, so anyone who has seen it could have sent it.');
  if (maxAgeMs !== undefined && now - binding.iat * 1000 > maxAgeMs) {
    throw new Failure(`The key binding is ${formatDuration(now - binding.iat * 1000)} old. Ask for a new one.`);
  }
  if (aud === undefined) return;
  if (binding.aud !== aud) throw new Failure(`The key binding is for another audience, ${quoted(binding.aud)}.`);
  if (binding.nonce !== nonce) throw new Failure('The key binding has another nonce, so it may be a replay.');
  if (![claims.aud ?? aud].flat().includes(aud)) {
    throw new Failure(`The token was issued for another audience, ${quoted(claims.aud)}.`);
  }
}

/** RFC 9901's steps, and those of the token's type. A key binding is checked whether or not it is demanded. */
export function verifySdJwt(parts: Parts, keys: PublicKey[], demands: Demands): Checked {
  if ((demands.aud === undefined) !== (demands.nonce === undefined)) {
    throw new Failure('A key binding is demanded with both an audience and a nonce. Give both.', 'usage');
  }
  const { now = Date.now() } = demands;
  const signer = checkSignature(parts.jwt, keys, "the issuer's key");
  const opened = openDisclosures(parts);
  const { claims } = opened;
  const type = typeOf(parts.jwt.header);
  if (type === 'kb+jwt') throw new Failure('That is a key binding alone, without the token that it belongs to.');
  if (VC_TYPES.includes(type) || claims.vct !== undefined) checkCredential(type, opened);
  checkTimes(claims, 'The token', now);
  const binding = readBinding(parts, claims);
  if (parts.binding) checkTimes(parts.binding.payload, 'The key binding', now);
  if (type === EMAIL_TYPE) checkEmailToken({ ...opened, binding }, now);
  checkDemands(binding, claims, demands, now);
  return { ...opened, signer, binding };
}
