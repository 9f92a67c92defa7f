import type { KeyRequest } from '../request/request.js';
import { eachKind } from './kinds.js';
import type { RuleSpec } from './rule.js';
import { type Subject, subjectOf } from './subject.js';

/** The same method and kind, the same host for a login, and only oneself when that is the other party. */
export function ruleAbout({ method, identity, kind, peer, login }: Subject, effect: 'allow' | 'deny'): RuleSpec {
  const rule: RuleSpec = { effect, method };
  if (kind !== undefined) rule.kinds = eachKind(kind);
  if (peer === identity) rule.peer = 'self';
  // With no host, an allow rule would cover every host. `.invalid` is reserved, so this one covers none.
  if (login && effect === 'allow') rule.host = login.doubt ? 'no-host.invalid' : login.hosts[0];
  if (login && effect === 'allow' && login.httpMethods[0]) rule.httpMethod = login.httpMethods[0];
  if (login && effect === 'deny' && login.hosts.length === 1) rule.host = login.hosts[0];
  return rule;
}

/** The rule for "this sort of request". Check `whyNotRemembered` before offering or storing an allow. */
export function ruleFor(request: KeyRequest, effect: 'allow' | 'deny', expiresAt: number | null): RuleSpec {
  const rule = ruleAbout(subjectOf(request), effect);
  return expiresAt === null ? rule : { ...rule, expiresAt };
}

/** Why no allow rule can cover requests like this one, if none can. */
export function whyNotRemembered(request: KeyRequest): string | undefined {
  const doubt = subjectOf(request).login?.doubt;
  return doubt && `This login can only be approved once: ${doubt}, so no rule can tell where it will be used.`;
}
