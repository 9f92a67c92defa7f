import { Failure } from '../failure.js';
import { GUARDED_LISTS, listWarning } from '../kinds/lists.js';
import { repeatedField } from '../kinds/repeated-field.js';
import { jsonObject } from '../kinds/words.js';
import type { EventTemplate } from '../nostr/event.js';
import { parseJson } from '../nostr/schema.js';
import { isSigning, type KeyRequest } from '../request/request.js';
import { formatDuration } from '../text/duration.js';

export const GUARD_NAMES = ['lists', 'profile', 'deletion', 'vanish', 'date', 'secret'] as const;
export type GuardName = (typeof GUARD_NAMES)[number];

export interface GuardFacts {
  now: number;
  /** The last event of this kind that the identity signed here, when `isCompared(kind)`. */
  previous?: EventTemplate;
  /** The request contains one of the vault's secret keys. */
  holdsSecret: boolean;
}

/** A guard's objection to a request. */
export interface Finding {
  guard: GuardName;
  warning: string;
}

interface Guard {
  effect: 'ask' | 'deny';
  description: string;
  /** The warning, if the guard objects. It is sent to the client and recorded, so it never quotes the request. */
  check(request: KeyRequest, facts: GuardFacts): string | undefined;
}

const PROFILE = 0;
const DELETION = 5;
const VANISH = 62;
const MASS_DELETION = 10;
const HOUR = 3_600_000;
/** NIP-59 backdates seals and gift wraps by up to two days, to hide when they were written. */
const BACKDATED_KINDS = [13, 1059];

/** Whether the guards compare an event of this kind with the one before it. */
export const isCompared = (kind: number): boolean => kind === PROFILE || GUARDED_LISTS.has(kind);

function filledFields({ content }: EventTemplate): Map<string, string> {
  const profile = parseJson(content);
  const fields = typeof profile === 'object' && profile !== null ? Object.entries(profile) : [];
  const filled = fields.filter(([, value]) => value !== null && value !== '');
  return new Map(filled.map(([name, value]) => [name, typeof value === 'string' ? value : '']));
}

const repeatsField = ({ content }: EventTemplate): boolean =>
  jsonObject(content) !== undefined && repeatedField(content) !== undefined;

function profileWarning(event: EventTemplate, { previous }: GuardFacts): string | undefined {
  if (event.kind !== PROFILE) return undefined;
  if (repeatsField(event)) {
    return 'This profile gives a field more than once, so apps may read another value, such as another lightning address.';
  }
  if (!previous) return undefined;
  const [before, after] = [filledFields(previous), filledFields(event)];
  const lost = [...before.keys()].filter((name) => !after.has(name)).length;
  const faults = [];
  if (['lud16', 'lud06'].some((name) => before.get(name) !== after.get(name))) {
    faults.push('changes your lightning address, where zaps are paid');
  }
  if (repeatsField(previous)) faults.push('cannot be fully compared with the last one, which gave a field twice');
  if (lost > before.size / 2) faults.push(`drops ${lost} of the ${before.size} fields in the last one signed here`);
  return faults.length > 0 ? `This profile ${faults.join(', and ')}.` : undefined;
}

function deletionWarning({ kind, tags }: EventTemplate): string | undefined {
  const targets = kind === DELETION ? tags.filter(([name]) => name === 'e' || name === 'a').length : 0;
  return targets > MASS_DELETION ? `This is a mass deletion, of ${targets} events at once.` : undefined;
}

export function vanishWarning({ kind }: { kind?: number }): string | undefined {
  if (kind !== VANISH) return undefined;
  return 'This is a request to vanish: relays will delete everything that this key has published, for good.';
}

function dateWarning({ kind, created_at }: EventTemplate, { now }: GuardFacts): string | undefined {
  const ahead = created_at * 1000 - now;
  if (created_at > now / 10) return 'This event is dated thousands of years ahead. The app may count in milliseconds.';
  if (ahead > HOUR) return `This event is dated ${formatDuration(ahead, 1)} in the future.`;
  const oldest = BACKDATED_KINDS.includes(kind) ? 49 * HOUR : 24 * HOUR;
  return -ahead > oldest ? `This event is dated ${formatDuration(-ahead, 1)} in the past.` : undefined;
}

const asking = (
  description: string,
  check: (event: EventTemplate, facts: GuardFacts) => string | undefined,
): Guard => ({
  effect: 'ask',
  description,
  check: (request, facts) => (isSigning(request) ? check(request.event_template, facts) : undefined),
});

export const GUARDS: Record<GuardName, Guard> = {
  lists: asking('a follow, mute or relay list that loses much, or starts nearly empty', (event, { previous }) =>
    listWarning(event, previous),
  ),
  profile: asking('a profile that changes its lightning address or loses most fields', profileWarning),
  deletion: asking(`a deletion of more than ${MASS_DELETION} events`, deletionWarning),
  vanish: asking('a request to vanish', vanishWarning),
  date: asking('a date far in the future or the past', dateWarning),
  secret: {
    effect: 'deny',
    description: 'a request that contains one of your secret keys',
    check: (_, { holdsSecret }) => (holdsSecret ? "This request contains one of the bunker's secret keys." : undefined),
  },
};

/** What every guard finds, whether or not it is on for the client. */
export function runGuards(request: KeyRequest, facts: GuardFacts): Finding[] {
  return GUARD_NAMES.flatMap((guard) => {
    const warning = GUARDS[guard].check(request, facts);
    return warning ? { guard, warning } : [];
  });
}

export function parseGuardName(text: string): GuardName {
  const name = GUARD_NAMES.find((it) => it === text.trim().toLowerCase());
  if (name) return name;
  throw new Failure(`There is no guard called "${text}". The guards are: ${GUARD_NAMES.join(', ')}.`, 'usage');
}
