import type { Traits } from '../sorts/sort.js';
import type { KeyMethod, KeyRequest } from '../sorts/sorts.js';
import { sortOf } from '../sorts/sorts.js';

/** All that a rule can see of a request. The transcript keeps it, so that a dry run can replay the request. */
export interface Subject extends Traits {
  method: KeyMethod;
  identity: string;
}

export function subjectOf(request: KeyRequest): Subject {
  const sort = sortOf(request);
  return { method: sort.methodOf(request), identity: request.signer.pubkey, ...sort.traits(request) };
}

export function loginWarnings({ login }: Subject): string[] {
  return login?.doubt ? [`This login may not be used where or how it seems: ${login.doubt}.`] : [];
}
