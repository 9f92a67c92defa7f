import { Failure } from '../failure.js';
import { GET_AGENT_KEY } from '../http/call.js';
import { formatKindRanges, type KindRange, parseKindRanges } from '../kinds/ranges.js';
import { checkUngrouped, groupedKind } from '../kinds/thousands.js';
import { parsePubkey } from '../nostr/pubkey.js';
import { isKeyMethod, KEY_METHODS, sortFor } from '../sorts/table.js';
import type { RuleSpec } from './rule.js';

/** What one entry of NIP-46's list of permissions says. */
export type Perm = Pick<RuleSpec, 'method' | 'kinds' | 'peer'>;

/** Every active client may call these, so they need no rule. */
const ALWAYS_ANSWERED = [
  'connect',
  'get_public_key',
  'ping',
  'switch_relays',
  'get_relays',
  GET_AGENT_KEY,
  'logout',
  'disconnect',
];

export function parsePeer(text: string): string {
  const word = text.trim().toLowerCase();
  if (['self', 'me', 'myself'].includes(word)) return 'self';
  return word === 'others' ? word : parsePubkey(text);
}

/** Sorted, without repeats. Ranges are not merged, since a kind listed by itself means more than one in a range. */
function tidy(ranges: KindRange[]): KindRange[] {
  const distinct = new Map(ranges.map((range) => [range.join(), range]));
  return [...distinct.values()].sort((a, b) => a[0] - b[0] || a[1] - b[1]);
}

/** Splits a list at its commas, but for those between kinds: `sign_event:1,7` is one entry. */
export const splitPerms = (text: string): string[] =>
  text
    .split(/,(?!\s*\d)/)
    .map((entry) => entry.trim())
    .filter(Boolean);

/** `undefined` for a method that needs no permission. */
function parsePerm(entry: string): Perm | undefined {
  const colon = entry.indexOf(':');
  const method = (colon < 0 ? entry : entry.slice(0, colon)).trim().toLowerCase();
  if (ALWAYS_ANSWERED.includes(method)) return undefined;
  if (!isKeyMethod(method)) {
    const known = `${KEY_METHODS.join(', ')}; a kind goes after a colon, as in sign_event:1`;
    throw new Failure(`"${method}" is not a permission. The permissions are ${known}.`, 'usage');
  }
  if (colon < 0) return { method };
  const detail = entry.slice(colon + 1);
  if (sortFor(method).narrowedBy === 'target') {
    throw new Failure(
      `${method} takes no colon. Write \`bunkerd policy allow CLIENT ${method} --host HOST\`.`,
      'usage',
    );
  }
  return sortFor(method).narrowedBy === 'kinds'
    ? { method, kinds: tidy(parseKindRanges(detail)) }
    : { method, peer: parsePeer(detail) };
}

export const parsePerms = (text: string): Perm[] => splitPerms(text).flatMap((entry) => parsePerm(entry) ?? []);

/** For a list that the owner has just written. One that is stored keeps the meaning that it had. */
export function parseTypedPerms(text: string): Perm[] {
  checkUngrouped(text);
  return parsePerms(text);
}

/** Kinds 1 and 111 are written 111,1, or they would be read back as a doubtful 1111. */
function formatKinds(kinds: KindRange[]): string {
  const rising = formatKindRanges(kinds);
  return groupedKind(rising) ? formatKindRanges(kinds.toReversed()) : rising;
}

export function formatPerm({ method, kinds, peer }: Perm): string {
  const detail = kinds ? formatKinds(kinds) : peer;
  return detail ? `${method}:${detail}` : method;
}
