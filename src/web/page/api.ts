import { Failure } from '../../core/failure.js';
import type { Shown, ViewName, ViewParams } from '../views/table.js';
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
