import { Failure } from '../failure.js';
import { namesKind } from '../kinds/ranges.js';
import { SENSITIVE_KINDS } from '../kinds/table.js';
import { reveals } from '../sorts/table.js';
import { withHost } from './options.js';
import { formatPerm, type Perm, parsePerms, parseTypedPerms, splitPerms } from './perms.js';
import { findPreset, PRESET_EDITION, rulesAt } from './presets.js';
import { allowsKind, describeRule, describeScope, isPeerWord, type RuleSpec } from './rule.js';

/** What an invite or a pairing gives a new client. With neither field, everything asks. */
export interface Grant {
  preset?: string;
  /** NIP-46's list of permissions. */
  allow?: string;
  /** The edition of the preset, for an invite that was made before the present one. */
  edition?: number;
}

export interface OfferedPerm {
  perm: string;
  description: string;
  sensitive: boolean;
}

const MAX_OFFERED = 200;

const allowing = (perm: Perm): RuleSpec => withHost({ effect: 'allow', ...perm });

export function rulesOfGrant({ preset = 'manual', allow = '', edition = PRESET_EDITION }: Grant): RuleSpec[] {
  return [...rulesAt(findPreset(preset), edition), ...parsePerms(allow).map(allowing)];
}

/** Whether these permissions let an app post a note. */
export function allowsPosting(perms: OfferedPerm[]): boolean {
  const rules = perms.flatMap(({ perm }) => parsePerms(perm)).map(allowing);
  return rules.some((rule) => allowsKind(rule, 1));
}

/** Throws a `Failure` for an unknown preset or a malformed permission. */
export function checkGrant(grant: Grant): void {
  parseTypedPerms(grant.allow ?? '');
  rulesOfGrant(grant);
}

export function describeGrant({ preset, allow = '', edition = PRESET_EDITION }: Grant): string[] {
  const extra = parsePerms(allow).map((perm) => describeRule(allowing(perm), 0));
  const { name, description, editions } = findPreset(preset ?? 'manual');
  if (name === 'manual' && extra.length > 0) return [...extra, 'Ask about the rest.'];
  if (edition < editions.length) return [`${name}, as it was when the invite was made.`, ...extra];
  return [`${name}: ${description}`, ...extra];
}

function parseLeniently(entry: string): Perm | undefined {
  try {
    return parseTypedPerms(entry).map(allowing)[0];
  } catch (error) {
    if (error instanceof Failure) return undefined;
    throw error;
  }
}

function isSensitive({ method, kinds, peer }: Perm): boolean {
  if (reveals(method)) return peer === undefined || isPeerWord(peer);
  return SENSITIVE_KINDS.some((kind) => namesKind(kinds, kind));
}

/** What an app asks for, for the owner to accept. Entries that are unknown, malformed or needless are dropped. */
export function offeredPerms(perms: string): OfferedPerm[] {
  const offered = new Map<string, OfferedPerm>();
  for (const entry of splitPerms(perms).slice(0, MAX_OFFERED)) {
    const parsed = parseLeniently(entry);
    if (!parsed) continue;
    // One kind a line, so that a sensitive kind cannot hide in a long list.
    for (const it of parsed.kinds?.slice(0, MAX_OFFERED).map((range) => ({ ...parsed, kinds: [range] })) ?? [parsed]) {
      const perm = formatPerm(it);
      offered.set(perm, { perm, description: describeScope(allowing(it)), sensitive: isSensitive(it) });
    }
  }
  return [...offered.values()].slice(0, MAX_OFFERED);
}
