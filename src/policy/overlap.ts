import { mayBeUnder } from '../http/path.js';
import { hostMatches } from '../kinds/host.js';
import { kindRow } from '../kinds/table.js';
import { coversKind, type RuleSpec } from './rule.js';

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
