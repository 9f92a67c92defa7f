import { Failure } from '../failure.js';
import { parseAgentKeyName } from '../http/agent-key.js';
import { parsePathPrefix } from '../http/path.js';
import { parseHostPattern } from '../kinds/host.js';
import type { Kind } from '../kinds/kind.js';
import { isHttpMethod } from '../kinds/logins.js';
import { kindRow } from '../kinds/table.js';
import { sortFor } from '../sorts/table.js';
import { formatDuration, parseDuration } from '../text/duration.js';
import { parseExpiry } from '../text/time.js';
import { type Perm, parsePeer, parseTypedPerms } from './perms.js';
import { type Effect, lacksHost, type Rate, type RuleSpec } from './rule.js';

/** A rule's conditions and limits as the owner writes them, in flags or in a policy file. */
export interface RuleOptions {
  peer?: string;
  host?: string;
  httpMethod?: string;
  path?: string;
  agentKey?: string;
  expires?: string;
  uses?: string;
  rate?: string;
}

const MAX_COUNT = 1_000_000;

const usage = (message: string) => new Failure(message, 'usage');

function parseCount(text: string, what: string): number {
  const count = /^\d+$/.test(text.trim()) ? Number(text) : 0;
  if (count >= 1 && count <= MAX_COUNT) return count;
  throw usage(`${what} must be a whole number from 1 to ${MAX_COUNT}, in digits only, not "${text}".`);
}

function parseRate(text: string): Rate {
  const [, count, period] = /^([^/]+)\/\s*([^/]+)$/.exec(text) ?? [];
  if (!count || !period) throw usage(`"${text}" is not a rate. Write it like 60/1h or 5/minute.`);
  return { count: parseCount(count, 'A rate'), perMs: parseDuration(/^\d/.test(period) ? period : `1${period}`) };
}

export const formatRate = ({ count, perMs }: Rate): string =>
  `${count}/${formatDuration(perMs, 5).replaceAll(' ', '')}`;

const onlyKinds = ({ kinds }: Perm, accepted: (row: Kind) => unknown): boolean =>
  kinds?.every(([from, to]) => from === to && accepted(kindRow(from))) ?? false;

/** A condition that could never hold is refused: a deny rule that silently matches nothing is a hole. */
function conditionsOf(perm: Perm, { peer, host, httpMethod, path, agentKey }: RuleOptions): Omit<RuleSpec, 'effect'> {
  const rule: Omit<RuleSpec, 'effect'> = { ...perm };
  const isHttp = sortFor(perm.method).narrowedBy === 'target';
  if (peer !== undefined) {
    if (sortFor(perm.method).narrowedBy !== 'peer') {
      throw usage(`Only encrypting and decrypting have a peer. ${perm.method} has none.`);
    }
    if (perm.peer) throw usage('The peer is given twice. Give it once.');
    rule.peer = parsePeer(peer);
  }
  if (host !== undefined) {
    if (!isHttp && !onlyKinds(perm, ({ login }) => login)) {
      throw usage(
        'Only logins have a host: sign_event:27235 (HTTP), :22242 (relay) and :24242 (Blossom), and sign_http.',
      );
    }
    rule.host = parseHostPattern(host);
  }
  if (httpMethod !== undefined) {
    if (!isHttp && !onlyKinds(perm, ({ login }) => login?.httpMethod)) {
      throw usage('Only sign_event:27235 has an HTTP method, apart from sign_http.');
    }
    if (!isHttpMethod(httpMethod)) throw usage(`"${httpMethod}" is not an HTTP method. Give one, such as GET or POST.`);
    rule.httpMethod = httpMethod.toUpperCase();
  }
  if (!isHttp && (path ?? agentKey) !== undefined) throw usage('Only sign_http has a path or an agent key.');
  const prefix = path === undefined ? undefined : parsePathPrefix(path);
  if (prefix) rule.path = prefix;
  if (agentKey !== undefined) rule.agentKey = parseAgentKeyName(agentKey).toLowerCase();
  return rule;
}

/** Throws a `Failure` for a rule that would allow HTTP requests to every host. */
export function withHost(rule: RuleSpec): RuleSpec {
  if (!lacksHost(rule)) return rule;
  const command = `bunkerd policy allow CLIENT ${rule.method} --host api.example`;
  throw usage(`${rule.method} is allowed only at a host that you name, as in \`${command}\`.`);
}

function limitsOf(effect: Effect, { expires, uses, rate }: RuleOptions, now: number): Partial<RuleSpec> {
  if (effect !== 'allow' && (uses !== undefined || rate !== undefined)) {
    throw usage('Only an allow rule can have a number of uses or a rate.');
  }
  const limits: Partial<RuleSpec> = {};
  const expiresAt = expires === undefined ? undefined : parseExpiry(expires, now);
  if (expiresAt !== undefined) limits.expiresAt = expiresAt;
  if (uses !== undefined) limits.uses = parseCount(uses, 'The number of uses');
  if (rate !== undefined) limits.rate = parseRate(rate);
  return limits;
}

/** One rule for each entry of `perms`. */
export function buildRules(effect: Effect, perms: string, options: RuleOptions, now: number): RuleSpec[] {
  const parsed = parseTypedPerms(perms);
  if (parsed.length === 0) {
    throw usage('Name what to sign, encrypt or decrypt, such as sign_event:1. Other methods need no rule.');
  }
  const limits = limitsOf(effect, options, now);
  return parsed.map((perm) => withHost({ effect, ...conditionsOf(perm, options), ...limits }));
}
