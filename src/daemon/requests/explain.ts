// What the path would do with a request: the checks that come before policy, and then policy. Nothing is changed.

import { Failure } from '../../core/failure.js';
import type { Decision } from '../../core/policy/decide.js';
import { decideSketch, sketchSubject } from '../../core/policy/dry-run.js';
import type { RuleOptions } from '../../core/policy/options.js';
import { type Subject, subjectOf } from '../../core/policy/rule.js';
import { completeSignParams, parseSignParams } from '../../core/sorts/event.js';
import { type KeyRequest, sortFor } from '../../core/sorts/table.js';
import { readJson } from '../../core/text/json.js';
import { newRequestId, type RequestHead, signingRequest } from '../../core/v0/request.js';
import { alwaysAsks, policyOf } from '../apps/policy.js';
import type { Signers } from '../keys/signers.js';
import type { Uses } from '../parts.js';
import type { Client } from '../store/clients.js';
import { resolveIdentity } from '../store/identities.js';
import { checkSameKey } from './facts.js';
import type { Judge } from './judge.js';

export type ExplainParts = Uses<'store' | 'now'> & { judge: Judge; signers: Signers };

export interface Explained extends Pick<Decision, 'effect' | 'reason' | 'ruleId' | 'warnings'> {
  by: Decision['by'] | 'limit';
  subject: Subject;
}

const headFor = ({ name, pubkey, identity }: Client, now: number): RequestHead => ({
  id: newRequestId(now),
  signer: { pubkey: identity },
  review_context: { client: name, client_pubkey: pubkey, route: '' },
});

function whyRefused(parts: ExplainParts, request: KeyRequest): string | undefined {
  try {
    parts.signers.check(resolveIdentity(parts.store, request.signer.pubkey), request);
    checkSameKey(parts, request);
    return undefined;
  } catch (error) {
    if (error instanceof Failure) return error.message;
    throw error;
  }
}

/** A client that is not active is turned away even before the limits, and policy's decision says that. */
function explained(client: Client, subject: Subject, refusal: string | undefined, decision: Decision): Explained {
  if (refusal && client.state === 'active') {
    return { subject, effect: 'deny', by: 'limit', reason: refusal, ruleId: null, warnings: [] };
  }
  const { effect, by, reason, ruleId, warnings } = decision;
  return { subject, effect, by, reason, ruleId, warnings };
}

/** For a request that is described as a rule would describe it. */
export function explainSketch(parts: ExplainParts, client: Client, perm: string, options: RuleOptions): Explained {
  const now = parts.now();
  const subject = sketchSubject(client.identity, perm, options);
  const { guardsOff } = policyOf(parts, client);
  const standing = { now, state: client.state, guardsOff, alwaysAsk: alwaysAsks(parts, client) };
  const decision = decideSketch(subject, parts.judge.rules(client, subject.method), standing);
  const request = sortFor(subject.method).smallest(subject.method, subject, headFor(client, now));
  return explained(client, subject, whyRefused(parts, request), decision);
}

/** For a template as an app would send it. Throws a `Failure` if it is malformed. */
export function explainEvent(parts: ExplainParts, client: Client, json: string): Explained {
  const now = parts.now();
  // For its error, which tells the owner more than an app is told.
  readJson(json, 'The event');
  const { template, author } = parseSignParams(completeSignParams([json], () => Math.floor(now / 1000)).params);
  const { id, review_context } = headFor(client, now);
  const request = signingRequest(id, client.identity, template, review_context);
  const foreign = author !== undefined && author !== client.identity && author !== client.transport;
  const refusal = foreign
    ? "the event's pubkey is not the key that this app is paired with"
    : whyRefused(parts, request);
  const verdict = parts.judge.judge(request, client, { alwaysAsk: alwaysAsks(parts, client) });
  return explained(client, subjectOf(request), refusal, verdict);
}
