import {
  browserSupportsWebAuthn,
  type PublicKeyCredentialCreationOptionsJSON,
  type PublicKeyCredentialRequestOptionsJSON,
  startAuthentication,
  startRegistration,
  WebAuthnAbortService,
} from '@simplewebauthn/browser';
import { Failure } from '../../core/failure.js';
import type { MethodName, Params, Result } from '../../daemon/acts/table.js';
import { post, readSession } from './api.js';

export type Enrolment = { name: string } & (
  | { type: 'passkey'; options: PublicKeyCredentialCreationOptionsJSON }
  | { type: 'oidc' }
);

const CHANGED = 'The request changed or went away while you were asked for the passkey, so nothing was done.';

/** What a browser's errors mean. It does not tell a page whether the owner cancelled, or had no passkey. */
const MEANINGS: Record<string, string> = {
  NotAllowedError: 'No passkey was given, so nothing was done. Try again, on a device that holds one.',
  InvalidStateError: 'This device already holds a passkey for this bunker. Sign in with it.',
  SecurityError: 'Passkeys do not work at this address. Open the address that `bunkerd approver add` prints.',
};

async function ceremony<Response>(start: () => Promise<Response>): Promise<Response> {
  if (!browserSupportsWebAuthn()) {
    throw new Failure("This browser offers no passkeys here. Open the page in the phone's own browser, over https.");
  }
  try {
    return await start();
  } catch (error) {
    const meaning = error instanceof Error && MEANINGS[error.name];
    throw meaning ? new Failure(meaning) : error;
  }
}

const assertion = (optionsJSON: PublicKeyCredentialRequestOptionsJSON) =>
  ceremony(() => startAuthentication({ optionsJSON }));

export async function signIn(): Promise<void> {
  await post('login', { response: await assertion(await post('login/options')) });
  await readSession();
}

/** Leaves for the login provider. `token` is an enrolment's. */
export async function signInElsewhere(next: string, token?: string): Promise<void> {
  location.assign((await post<{ url: string }>('oidc', { next, token })).url);
}

export async function enrol(token: string): Promise<void> {
  // The page may have been open for longer than a challenge lasts.
  const enrolment = await post<Enrolment>('enrol/options', { token });
  if (enrolment.type === 'oidc') return signInElsewhere('/', token);
  await post('enrol', { token, response: await ceremony(() => startRegistration({ optionsJSON: enrolment.options })) });
  await readSession();
}

/**
 * Calls a control method, with the passkey if the daemon wants it. `outdated` says that what the owner read no longer
 * holds: the passkey's prompt covers the page, so they would not see that.
 */
export async function act<Name extends MethodName>(
  method: Name,
  params: Params<Name>,
  outdated?: AbortSignal,
): Promise<Result<Name>> {
  type Done = { result: Result<Name> };
  const answer = await post<Done | { passkey: PublicKeyCredentialRequestOptionsJSON }>('act', { method, params });
  if (!('passkey' in answer)) return answer.result;
  const cancel = () => WebAuthnAbortService.cancelCeremony();
  outdated?.addEventListener('abort', cancel);
  const response = outdated?.aborted
    ? undefined
    : await assertion(answer.passkey)
        .catch((error) => (outdated?.aborted ? undefined : Promise.reject(error)))
        .finally(() => outdated?.removeEventListener('abort', cancel));
  if (outdated?.aborted) throw new Failure(CHANGED);
  return (await post<Done>('act/confirm', { response })).result;
}
