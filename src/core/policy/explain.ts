import { Failure } from '../failure.js';
import { parsePath } from '../http/path.js';
import { vanishWarning } from '../kinds/erasure.js';
import { kindRow } from '../kinds/table.js';
import { sortFor } from '../sorts/table.js';
import { type Decision, type Standing, weigh } from './decide.js';
import { buildRules, type RuleOptions } from './options.js';
import type { Rule, RuleSpec, Subject } from './rule.js';

/** Stands for a host or a party that no rule names. */
const ANY_OTHER = 'other.invalid';

const lacksKind = ({ method, kinds }: RuleSpec): boolean => sortFor(method).narrowedBy === 'kinds' && !kinds;

/** One request, described as a rule would describe it, such as `sign_event:27235` with a host. */
export function sketchSubject(identity: string, perm: string, options: RuleOptions): Subject {
  // A request's path may be one that no rule could name.
  const [sketch, another] = buildRules('ask', perm, { ...options, path: options.path && '/' }, 0);
  const [kind, to, more] = sketch?.kinds?.flat() ?? [];
  if (!sketch || another || kind !== to || more !== undefined || lacksKind(sketch)) {
    throw new Failure('Describe one request, such as sign_event:1 or nip44_decrypt.', 'usage');
  }
  const { method, peer = ANY_OTHER, host = ANY_OTHER, httpMethod = 'GET', agentKey } = sketch;
  if (sortFor(method).narrowedBy === 'target') {
    const path = parsePath(options.path ?? '/');
    return { method, identity, login: { hosts: [host], httpMethods: [httpMethod] }, path, agentKey };
  }
  if (kind === undefined) return { method, identity, peer: peer === 'self' ? identity : peer };
  const { login } = kindRow(kind);
  return {
    method,
    identity,
    kind,
    login: login && { hosts: [host], httpMethods: login.httpMethod ? [httpMethod] : [] },
  };
}

/** The decision for such a request with ordinary content. Of the guards, only `vanish` objects to a whole kind. */
export function decideSketch(subject: Subject, rules: Rule[], standing: Standing): Decision {
  const warning = kindRow(subject.kind).guards?.vanish && vanishWarning();
  return weigh(subject, rules, warning ? [{ guard: 'vanish', warning }] : [], standing);
}
