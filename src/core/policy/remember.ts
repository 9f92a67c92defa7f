import { eachKind } from '../kinds/ranges.js';
import { type KeyRequest, reveals } from '../sorts/table.js';
import {
  describeRule,
  isExpired,
  isMetered,
  isUsedUp,
  overlap,
  type Rule,
  type RuleSpec,
  type Subject,
  subjectOf,
} from './rule.js';

/** The same method, kind and agent key, the same host for a login, and only oneself when that is the other party. */
export function ruleAbout(
  { method, identity, kind, peer, login, agentKey }: Subject,
  effect: 'allow' | 'deny',
): RuleSpec {
  const rule: RuleSpec = { effect, method };
  if (kind !== undefined) rule.kinds = eachKind(kind);
  if (agentKey) rule.agentKey = agentKey;
  if (peer === identity) rule.peer = 'self';
  // What is encrypted to oneself can be a wallet's key, and leave to read messages is no leave to read that.
  else if (effect === 'allow' && reveals(method)) rule.peer = 'others';
  // With no host, an allow rule would cover every host. `.invalid` is reserved, so this one covers none.
  const host = login?.doubt ? 'no-host.invalid' : login?.hosts[0];
  if (host && effect === 'allow') rule.host = host;
  if (login && effect === 'allow' && login.httpMethods[0]) rule.httpMethod = login.httpMethods[0];
  if (login && effect === 'deny' && login.hosts.length === 1) rule.host = login.hosts[0];
  return rule;
}

/** The rule for "this sort of request". Check `whyNotRemembered` before offering or storing an allow. */
export function ruleFor(request: KeyRequest, effect: 'allow' | 'deny', expiresAt: number | null): RuleSpec {
  const rule = ruleAbout(subjectOf(request), effect);
  return expiresAt === null ? rule : { ...rule, expiresAt };
}

/** That rule in words, before it is made. `lasting` is in milliseconds. */
export const describeRemembered = (request: KeyRequest, effect: 'allow' | 'deny', lasting: number | 'always'): string =>
  describeRule(ruleFor(request, effect, lasting === 'always' ? null : lasting), 0);

/** Why an approval of this request must not become a rule beside the client's `rules`, if it must not. */
export function whyNotRemembered(request: KeyRequest, rules: readonly Rule[], now: number): string | undefined {
  const subject = subjectOf(request);
  const doubt = subject.login?.doubt;
  if (doubt) return `This login can only be approved once: ${doubt}, so no rule can tell where it will be used.`;
  if (new Set(subject.login?.hosts).size > 1) {
    return `This login can only be approved once: it names several hosts. \`bunkerd policy allow CLIENT sign_event:${subject.kind}\` allows it at any.`;
  }
  // Of two allow rules the one with no limit is used, and the other's limit would count for nothing.
  const remembered = ruleAbout(subject, 'allow');
  const limited = rules.find((it) => isMetered(it) && !isExpired(it, now) && !isUsedUp(it) && overlap(it, remembered));
  return (
    limited &&
    `This can only be approved once: a new rule would lift the limit of rule ${limited.id} (${describeRule(limited, now)}).`
  );
}
