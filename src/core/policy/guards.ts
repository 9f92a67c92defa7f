import { Failure } from '../failure.js';
import { MASS_DELETION } from '../kinds/erasure.js';
import type { Background, KindGuard } from '../kinds/kind.js';
import { kindRow } from '../kinds/table.js';
import { inWords } from '../kinds/words.js';
import type { EventTemplate } from '../nostr/event.js';
import { isWallets, nameValuable } from '../nostr/valuables.js';
import { eventOf, type KeyRequest, valuablesOf } from '../sorts/table.js';
import { formatDuration } from '../text/duration.js';
import { matchChoice } from '../text/words.js';

export const GUARD_NAMES = [
  'lists',
  'profile',
  'deletion',
  'vanish',
  'login',
  'wallet',
  'nsec',
  'date',
  'secret',
] as const;
export type GuardName = (typeof GUARD_NAMES)[number];

export interface GuardFacts extends Background {
  now: number;
  /** For a request that has waited. Its date is held against this, or its warning would change as the owner reads. */
  arrivedAt?: number;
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

const HOUR = 3_600_000;

function dateWarning({ kind, created_at }: EventTemplate, { now, arrivedAt = now }: GuardFacts): string | undefined {
  const ahead = created_at * 1000 - arrivedAt;
  if (created_at > now / 10) return 'This event is dated thousands of years ahead. The app may count in milliseconds.';
  if (ahead > HOUR) return `This event is dated ${formatDuration(ahead, 1)} in the future.`;
  const oldest = kindRow(kind).backdated ? 49 * HOUR : 24 * HOUR;
  return -ahead > oldest ? `This event is dated ${formatDuration(-ahead, 1)} in the past.` : undefined;
}

const onEvents = (
  description: string,
  check: (event: EventTemplate, facts: GuardFacts) => string | undefined,
): Guard => ({
  effect: 'ask',
  description,
  check(request, facts) {
    const event = eventOf(request);
    return event && check(event, facts);
  },
});

/** A guard whose check is in the row of the event's kind. */
const byKind = (name: KindGuard, description: string): Guard =>
  onEvents(description, (event, facts) => kindRow(event.kind).guards?.[name]?.(event, facts));

const ecashDeletion = byKind('wallet', '');

function walletWarning(request: KeyRequest, facts: GuardFacts): string | undefined {
  const held = valuablesOf(request).filter(isWallets).map(nameValuable);
  if (held.length === 0) return ecashDeletion.check(request, facts);
  return `This would hand the app ${inWords(held)}, and with that it could spend your money.`;
}

const nsecWarning = (request: KeyRequest): string | undefined =>
  valuablesOf(request).includes('secret-key')
    ? 'This would hand the app a secret key. It always asks, even for an app that is marked as your wallet.'
    : undefined;

export const GUARDS: Record<GuardName, Guard> = {
  lists: byKind('lists', 'a list or set that loses much, or looks like a fresh start'),
  profile: byKind('profile', 'a profile that changes its lightning or NIP-05 address, or loses most fields'),
  deletion: byKind('deletion', `a deletion of a wallet, a profile or a list, or of more than ${MASS_DELETION} events`),
  vanish: byKind('vanish', 'a request to vanish'),
  login: byKind('login', 'a media server login that deletes files, or lasts for more than a day'),
  wallet: {
    effect: 'ask',
    description: "reading a wallet's secrets or deleting ecash; off for the app that is your wallet",
    check: walletWarning,
  },
  nsec: { effect: 'ask', description: 'reading a message that holds a secret key', check: nsecWarning },
  date: onEvents('a date far in the future or the past', dateWarning),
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
  const name = matchChoice(text, GUARD_NAMES);
  if (name) return name;
  throw new Failure(`There is no guard called "${text}". The guards are: ${GUARD_NAMES.join(', ')}.`, 'usage');
}
