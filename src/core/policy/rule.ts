import { Failure } from '../failure.js';
import { isSurelyUnder, mayBeUnder } from '../http/path.js';
import { hostMatches, withoutPort } from '../kinds/host.js';
import type { Login } from '../kinds/logins.js';
import { formatKindRanges, inKindRanges, type KindRange, namesKind } from '../kinds/ranges.js';
import { kindName, kindRow, SENSITIVE_KINDS } from '../kinds/table.js';
import { toNpub } from '../nostr/event.js';
import type { Traits } from '../sorts/sort.js';
import { type KeyMethod, type KeyRequest, sortFor, sortOf } from '../sorts/table.js';
import { formatDuration } from '../text/duration.js';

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

export const EFFECTS = ['allow', 'ask', 'deny'] as const;
export type Effect = (typeof EFFECTS)[number];

/** At most `count` requests in any `perMs` milliseconds. */
export interface Rate {
  count: number;
  perMs: number;
}

/** A condition that is left out holds for every request of the method. */
export interface RuleSpec {
  effect: Effect;
  method: KeyMethod;
  kinds?: KindRange[];
  /** Sensitive kinds that a wide allow rule covers all the same, because it was made before they were sensitive. */
  also?: number[];
  /** The other party of a cipher request: a public key, `self`, or `others` for anyone else. */
  peer?: string;
  host?: string;
  httpMethod?: string;
  /** A prefix of an HTTP request's path. */
  path?: string;
  /** In lower case. An allow rule that names none covers only what the identity signs. */
  agentKey?: string;
  expiresAt?: number;
  /** Only an allow rule has uses or a rate. */
  uses?: number;
  rate?: Rate;
}

export interface Rule extends RuleSpec {
  id: number;
  /** How often it has allowed a request. Counted only for a rule with uses or a rate. */
  used: number;
  /** Its rate limit leaves no room before this time. */
  busyUntil?: number;
}

export const isExpired = (rule: RuleSpec, now: number): boolean =>
  rule.expiresAt !== undefined && now >= rule.expiresAt;

export const isUsedUp = (rule: Rule): boolean => rule.uses !== undefined && rule.used >= rule.uses;

export const isMetered = (rule: RuleSpec): boolean => rule.uses !== undefined || rule.rate !== undefined;

function coversKind({ effect, kinds, also }: RuleSpec, kind: number | undefined): boolean {
  if (kind === undefined) return kinds === undefined;
  if (effect === 'allow' && kindRow(kind).sensitive) return namesKind(kinds, kind) || (also?.includes(kind) ?? false);
  return kinds === undefined || inKindRanges(kind, kinds);
}

/** Whether a rule's peer stands for a sort of party, and is no public key. */
export const isPeerWord = (peer: string): boolean => peer === 'self' || peer === 'others';

function coversPeer({ peer }: RuleSpec, subject: Subject): boolean {
  if (peer === 'others') return subject.peer !== subject.identity;
  return peer === undefined || subject.peer === (peer === 'self' ? subject.identity : peer);
}

/** An allow rule is read narrowly: it must cover every host. For the others any one, on any port, is enough. */
function coversHosts({ effect, host }: RuleSpec, { hosts, doubt }: Login): boolean {
  if (effect === 'allow' && doubt) return false;
  if (host === undefined) return true;
  // One that rightly names no host works at all of them.
  if (hosts.length === 0) return effect !== 'allow' && !doubt;
  const matches = (it: string) => hostMatches(host, it);
  return effect === 'allow' ? hosts.every(matches) : [...hosts, ...hosts.map(withoutPort)].some(matches);
}

function coversLogin(rule: RuleSpec, login: Login | undefined): boolean {
  const { host, httpMethod } = rule;
  if (!login) return host === undefined && httpMethod === undefined;
  return coversHosts(rule, login) && (httpMethod === undefined || login.httpMethods.includes(httpMethod));
}

/** Whether it would allow HTTP requests to every host. No such rule can be made, and none would count. */
export const lacksHost = ({ effect, method, host }: RuleSpec): boolean =>
  effect === 'allow' && host === undefined && sortFor(method).narrowedBy === 'target';

function coversTarget(rule: RuleSpec, { path = '/', agentKey }: Subject): boolean {
  const narrowly = rule.effect === 'allow';
  if (lacksHost(rule) || (rule.agentKey !== agentKey && (narrowly || rule.agentKey))) return false;
  return rule.path === undefined || (narrowly ? isSurelyUnder : mayBeUnder)(rule.path, path);
}

/** An app has an agent key for as long as one of its allow or ask rules names it. */
export const isGiven = (agentKey: string, rules: readonly RuleSpec[], now: number): boolean =>
  rules.some((rule) => rule.agentKey === agentKey && rule.effect !== 'deny' && !isExpired(rule, now));

export const notGiven = (agentKey: string): string =>
  `this app was not given the agent key ${agentKey}: the owner gives one with \`bunkerd policy allow CLIENT sign_http --host HOST --agent-key ${agentKey}\``;

/** Whether the rule's conditions hold. Its expiry, uses and rate are for `decide` to weigh. */
export function covers(rule: RuleSpec, subject: Subject): boolean {
  return (
    rule.method === subject.method &&
    coversPeer(rule, subject) &&
    coversKind(rule, subject.kind) &&
    coversLogin(rule, subject.login) &&
    coversTarget(rule, subject)
  );
}

/** Whether it is an allow rule for events, and covers those of this kind. */
export const allowsKind = (rule: RuleSpec, kind: number): boolean => allowsEvents(rule) && coversKind(rule, kind);

const allowsEvents = ({ effect, method }: RuleSpec): boolean =>
  effect === 'allow' && sortFor(method).narrowedBy === 'kinds';

/** The sensitive kinds that lie within a wide allow rule, and that it does not cover. */
export function leftOutBy(rule: RuleSpec): number[] {
  const { kinds } = rule;
  if (!allowsEvents(rule)) return [];
  return SENSITIVE_KINDS.filter((kind) => (!kinds || inKindRanges(kind, kinds)) && !coversKind(rule, kind));
}

function describeKinds(rule: RuleSpec): string {
  const { kinds, also } = rule;
  const kept = also ? `, and still the now sensitive ${also.join(', ')}` : '';
  const except = (leftOutBy(rule).length > 0 ? ' but the sensitive ones' : '') + kept;
  if (!kinds) return `every kind${except}`;
  const single = kinds.length === 1 && kinds[0]?.[0] === kinds[0]?.[1];
  const numbers = `${single ? 'kind' : 'kinds'} ${formatKindRanges(kinds).replaceAll(',', ', ')}`;
  const purposes = [...new Set(kinds.map(([from, to]) => (from === to ? kindName(from) : undefined)))];
  return purposes.includes(undefined) ? numbers + except : `${purposes.join(', ')} (${numbers})`;
}

const PEER_WORDS: Record<string, string> = { self: 'yourself only', others: 'anyone but yourself' };

const describePeer = ({ peer }: RuleSpec): string =>
  peer === undefined ? 'anyone' : (PEER_WORDS[peer] ?? toNpub(peer));

function describeSigner({ effect, agentKey }: RuleSpec): string {
  if (agentKey) return ` as ${agentKey}`;
  return effect === 'allow' ? ' as you (NIP-98)' : '';
}

/** The requests that a rule covers, such as "signing notes (kind 1)". */
export function describeScope(rule: RuleSpec): string {
  const { method, host, httpMethod, path } = rule;
  const sort = sortFor(method);
  const narrowed = { kinds: describeKinds, peer: describePeer, target: describeSigner }[sort.narrowedBy](rule);
  const conditions = [httpMethod && `to ${httpMethod}`, host && `at ${host}`, path && `under ${path}`];
  return [sort.describeScope(method, narrowed), ...conditions].filter(Boolean).join(' ');
}

export const describeRate = ({ count, perMs }: Rate): string => `${count} in ${formatDuration(perMs, 5)}`;

const VERBS = { allow: 'Allow', ask: 'Ask before', deny: 'Deny' };

/** A rule in plain words, such as "Allow signing notes (kind 1), for 1h". */
export function describeRule(rule: RuleSpec & { used?: number }, now: number): string {
  const { expiresAt, uses, rate, used = 0 } = rule;
  const parts = [`${VERBS[rule.effect]} ${describeScope(rule)}`];
  if (rate) parts.push(`at most ${describeRate(rate)}`);
  if (uses !== undefined) parts.push(used >= uses ? 'used up' : `${uses - used} of ${uses} uses left`);
  if (expiresAt !== undefined) {
    const left = Math.ceil((expiresAt - now) / 1000) * 1000;
    parts.push(isExpired(rule, now) ? 'expired' : `for ${formatDuration(left)}`);
  }
  return parts.join(', ');
}

const nextOrdinary = (kind: number): number => (kindRow(kind).sensitive ? nextOrdinary(kind + 1) : kind);

function shareKind(a: RuleSpec, b: RuleSpec): boolean {
  const ends = [...(a.kinds ?? []), ...(b.kinds ?? [])].flat();
  const shared = (kind: number) => coversKind(a, kind) && coversKind(b, kind);
  // A range may begin and end on sensitive kinds, and cover only what lies between them.
  return ends.length === 0 || [...ends, ...ends.map(nextOrdinary), ...(a.also ?? []), ...(b.also ?? [])].some(shared);
}

/** Whether some request could come under both. */
export function overlap(a: RuleSpec, b: RuleSpec): boolean {
  const agree = (x?: string, y?: string) => x === undefined || y === undefined || x === y;
  const shareHost = !a.host || !b.host || hostMatches(a.host, b.host) || hostMatches(b.host, a.host);
  const shareMethod = a.method === b.method && agree(a.httpMethod, b.httpMethod);
  const peers = [a.peer, b.peer];
  const sharePeer = peers.includes('others') ? !peers.includes('self') : agree(a.peer, b.peer);
  const sharePath = !a.path || !b.path || mayBeUnder(a.path, b.path) || mayBeUnder(b.path, a.path);
  const signerOf = ({ agentKey, effect }: RuleSpec) => agentKey ?? (effect === 'allow' ? '' : undefined);
  return shareMethod && sharePeer && shareHost && sharePath && agree(signerOf(a), signerOf(b)) && shareKind(a, b);
}

// A wide allow rule is a bare `sign_event` or has a range. It passes over the sensitive kinds within it.

/** Such as "the profile (0) and websites (15128, 35128)". */
export function nameKinds(kinds: readonly number[]): string {
  const nameOf = (kind: number) => kindName(kind) ?? 'others';
  const named = [...new Set(kinds.map(nameOf))].map(
    (name) => `${name} (${kinds.filter((kind) => nameOf(kind) === name).join(', ')})`,
  );
  const last = named.splice(-1);
  return [named.join(', '), ...last].filter(Boolean).join(' and ');
}

/** For rules that are made together: the sensitive kinds that a wide one passes over, and that none of them names. */
export function leftOutNotes(rules: readonly RuleSpec[]): string[] {
  const kinds = [...new Set(rules.flatMap(leftOutBy))]
    .filter((kind) => !rules.some((rule) => allowsKind(rule, kind)))
    .sort((a, b) => a - b);
  if (kinds.length === 0) return [];
  return [
    `A wide rule leaves out what is sensitive: ${nameKinds(kinds)}.`,
    `To allow such a kind, name it: \`bunkerd policy allow CLIENT sign_event:${kinds[0]}\`.`,
  ];
}

/** Reads a policy file's `also=`. It takes only kinds that the rule would otherwise leave out. */
export function withAlso(rule: RuleSpec, text: string): RuleSpec {
  const given = text.split(',').map((kind) => kind.trim());
  const also = leftOutBy(rule).filter((kind) => given.includes(`${kind}`));
  if (also.length === new Set(given).size) return { ...rule, also };
  throw new Failure(
    '"also" takes only sensitive kinds that lie within a wide allow rule. Give any other a rule of its own.',
  );
}
