// The page's calls: plain ones, views that follow the daemon's changes, and those that take a passkey.

import {
  browserSupportsWebAuthn,
  type PublicKeyCredentialCreationOptionsJSON,
  type PublicKeyCredentialRequestOptionsJSON,
  startAuthentication,
  startRegistration,
  WebAuthnAbortService,
} from '@simplewebauthn/browser';
import { useEffect, useState } from 'preact/hooks';
import { codeOf, Failure, messageOf } from '../../core/failure.js';
import { Rereader, restAfter } from '../../core/review/pacing.js';
import type { MethodName, Params, Result } from '../../daemon/acts/table.js';
import type { Topic } from '../../daemon/parts.js';
import type { Shown, ViewName, ViewParams } from '../views.js';
import { Cell } from './state.js';

export interface Session {
  approver: { name: string; type: string } | null;
  /** The host of the login provider, if there is one. */
  oidc: string | null;
}

/** `undefined` until the daemon has said. */
export const session = new Cell<Session | undefined>(undefined);

/** Whether the daemon answered the last call. */
export const reachable = new Cell(true);

const READ_MS = 10_000;
/** Making an invite or a pairing waits for relays. */
const ACT_MS = 60_000;

export async function post<Answer>(path: string, body: unknown = {}, waitMs = ACT_MS): Promise<Answer> {
  const response = await fetch(`/api/${path}`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(waitMs),
  }).catch(() => undefined);
  // A proxy answers for a daemon that is away, but not in JSON.
  const answer = await response?.json().catch(() => undefined);
  reachable.set(answer !== undefined);
  if (!response || answer === undefined) {
    throw new Failure('bunkerd did not answer. Check your connection, and that it is running.', 'not-running');
  }
  if (response.ok) return answer;
  if (response.status === 401 && session.value?.approver) session.set({ ...session.value, approver: null });
  throw new Failure(answer?.error?.message ?? `bunkerd answered with status ${response.status}.`);
}

export const read = <Name extends ViewName>(name: Name, params: ViewParams<Name>): Promise<Shown<Name>> =>
  post(`view/${name}`, params, READ_MS);

export async function readSession(): Promise<void> {
  session.set(await post<Session>('session', {}, READ_MS));
}

const RETRY_MS = 2000;
/** A stream can die without a word, so everything is also read this often. */
const REREAD_MS = 20_000;
const LEAST_PAUSE_MS = 400;

/** With no topic, anything may have changed. */
const changes = new Cell<{ topic?: string }>({});

const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

/** Follows the daemon's changes while the page is in sight: a browser has few connections for all its tabs. */
export function followChanges(): () => void {
  let stream: EventSource | undefined;
  let retry: number | undefined;
  const reread = () => !document.hidden && changes.set({});

  function disconnect(): void {
    clearTimeout(retry);
    stream?.close();
  }

  function connect(): void {
    disconnect();
    if (document.hidden) return;
    stream = new EventSource('/api/events');
    stream.onopen = reread;
    stream.onmessage = ({ data }) => changes.set({ topic: data });
    stream.onerror = () => {
      disconnect();
      retry = window.setTimeout(connect, RETRY_MS);
      // The stream does not say whether the login ended or the daemon went. This does.
      readSession().then(reread, () => {});
    };
  }

  const listening = new AbortController();
  document.addEventListener('visibilitychange', connect, listening);
  for (const event of ['online', 'offline']) window.addEventListener(event, connect, listening);
  const timer = setInterval(reread, REREAD_MS);
  connect();
  return () => {
    listening.abort();
    clearInterval(timer);
    disconnect();
  };
}

export interface Live<Value> {
  /** The last that was read, perhaps with earlier parameters. */
  value?: Value;
  /** It was read with these parameters, and the latest reading worked. */
  current: boolean;
  error?: string;
}

/** A view, read again whenever one of the topics changes. */
export function useView<Name extends ViewName>(
  name: Name,
  params: ViewParams<Name>,
  topics: Topic[],
): Live<Shown<Name>> {
  const asked = JSON.stringify([name, params]);
  const [result, setResult] = useState<{ asked?: string; value?: Shown<Name>; error?: string }>({});

  useEffect(() => {
    const reader: Rereader = new Rereader(async () => {
      const start = performance.now();
      const outcome = await read(name, params).then(
        (value) => ({ asked, value, error: undefined }),
        // The page as a whole says when the daemon is away.
        (error) => ({ asked: undefined, error: codeOf(error) === 'not-running' ? undefined : messageOf(error) }),
      );
      if (!reader.stopped) setResult((last) => ({ ...last, ...outcome }));
      // A call can be lost while the stream lives on, and then no change would prompt another.
      const lost = outcome.asked === undefined && outcome.error === undefined;
      if (lost && !document.hidden) void reader.want();
      await sleep(lost ? RETRY_MS : restAfter(performance.now() - start, LEAST_PAUSE_MS));
    });
    void reader.want();
    const stop = changes.listen(({ topic }) => {
      if (topic === undefined || topics.some((it) => it === topic)) void reader.want();
    });
    return () => {
      reader.stopped = true;
      stop();
    };
  }, [asked]);

  return { value: result.value, current: result.asked === asked, error: result.error };
}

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
