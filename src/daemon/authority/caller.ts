// Who is behind an act, and how the transcript comes to say so.
import { Failure } from '../../core/failure.js';
import type { Assertion, Inclusion, RecordedApprover } from '../../core/records/record.js';
import { lists } from '../../core/records/statement.js';
import type { Recorder, Uses } from '../parts.js';
import { type Approver, findApprover, getApprover } from '../store/approvers.js';
import { findLogin } from '../store/logins.js';

/** The way that a call came in, with what it brought to show who made it. */
export type Door =
  | { via: 'terminal' }
  /** `login` is the secret in a browser's cookie, which need not be valid. */
  | { via: 'page'; login: string }
  /** `author` has been verified as the key that sealed the message. */
  | { via: 'message'; author: string };

/** A passkey's yes to one act. */
export interface Agreement {
  assertion: Assertion;
  /** By request id, where it approves requests. */
  inclusions?: Map<string, Inclusion>;
}

export type Caller =
  | { type: 'terminal' | 'stranger' }
  | { type: 'login'; approver: Approver; login: string }
  | { type: 'message'; approver: Approver }
  | { type: 'passkey'; approver: Approver; agreement: Agreement };

export const TERMINAL: Door = { via: 'terminal' };

/** Whose login this is, while it lasts. One through a provider ends when the config names another. */
export function loggedInAs(
  { store, config, now }: Uses<'store' | 'config' | 'now'>,
  login: string,
): Approver | undefined {
  const approver = login ? getApprover(store, findLogin(store, login, now()) ?? 0) : undefined;
  if (approver?.type !== 'oidc') return approver;
  return URL.parse(approver.details.issuer)?.href === config.web.oidc?.issuer ? approver : undefined;
}

export function callerAt(parts: Uses<'store' | 'config' | 'now'>, door: Door): Caller {
  if (door.via === 'terminal') return { type: 'terminal' };
  const approver =
    door.via === 'page' ? loggedInAs(parts, door.login) : findApprover(parts.store, 'nostr', door.author);
  if (!approver) return { type: 'stranger' };
  return door.via === 'page' ? { type: 'login', approver, login: door.login } : { type: 'message', approver };
}

export const notSignedIn = (): Failure => new Failure('You are not signed in any more. Sign in again.');

export function requireLogin(caller: Caller): Extract<Caller, { type: 'login' }> {
  if (caller.type !== 'login') throw notSignedIn();
  return caller;
}

/** An approver as records name them. */
export const actorOf = ({ name, type, subject }: RecordedApprover): RecordedApprover => ({ name, type, subject });

export const isEnrolled = ({ store }: Uses<'store'>, { name, type, subject }: RecordedApprover): boolean =>
  findApprover(store, type, subject)?.name === name;

/** The caller as a record names them, if it does. `request` is the id of the request that the record is about. */
export function recordedAs(caller: Caller, request = ''): RecordedApprover | undefined {
  if (!('approver' in caller)) return undefined;
  if (caller.type !== 'passkey') return actorOf(caller.approver);
  const { assertion, inclusions } = caller.agreement;
  return { ...actorOf(caller.approver), assertion, inclusion: inclusions?.get(request) };
}

/**
 * Records changes in the caller's name. A prompt, and then a pairing's relays, can take long. So a change fails in its
 * commit if it is no longer just what the passkey agreed to, or if that passkey has been removed.
 */
export function recorderFor(parts: Uses<'store' | 'transcript'>, caller: Caller): Recorder {
  const { transcript } = parts;
  const approver = recordedAs(caller);
  return (action, about) => {
    if (approver?.assertion && !isEnrolled(parts, approver)) {
      throw new Failure('The passkey that agreed to this has been removed, so nothing was done.');
    }
    if (approver?.assertion && !lists(approver.assertion.statement, transcript.draft(action, about))) {
      throw new Failure('That changed while you were asked for the passkey, so nothing was done. Try again.');
    }
    transcript.change(action, { approver, ...about });
  };
}
