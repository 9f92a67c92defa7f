import { type EventTemplate, tagValues } from '../nostr/event.js';
import type { Background, Kind, Occasion, Part } from './kind.js';
import { count, inWords, type Meaning, places } from './words.js';

type RowOf = (kind: number) => Kind;

/** The ids that an event's `e` tags name, in any spelling that a relay might take. */
export const namedIds = (event: EventTemplate): string[] => tagValues(event, 'e').map((id) => id.trim().toLowerCase());

/** The rows of all that a deletion names: by address, by kind, or by the id of an event that we know. */
function doomedRows(event: EventTemplate, { namedKinds = [] }: Background, rowOf: RowOf): Kind[] {
  const stated = [...tagValues(event, 'a'), ...tagValues(event, 'k')].map((value) => Number.parseInt(value, 10));
  return [...new Set([...stated, ...namedKinds])].map(rowOf);
}

const LOSSES: Record<Part, (row: Kind) => string> = {
  profile: () => 'your profile',
  list: ({ title }) => `a list (${title})`,
  wallet: () => 'your wallet',
  ecash: () => 'ecash from your wallet',
};

function lossWarning(rows: Kind[], parts: Part[]): string | undefined {
  const losses = new Set(rows.flatMap((row) => (row.part && parts.includes(row.part) ? LOSSES[row.part](row) : [])));
  return losses.size > 0 ? `This deletion would take away ${inWords([...losses])}.` : undefined;
}

function deletionMeaning({ event }: Occasion): Meaning {
  const addresses = tagValues(event, 'a').length;
  return [
    `Delete ${count(tagValues(event, 'e').length + addresses, 'event')}`,
    addresses > 0 && `${count(addresses, 'address', 'addresses')} among them: every version goes.`,
  ];
}

export function vanish({ event }: Occasion): Meaning {
  const everywhere = tagValues(event, 'relay').includes('ALL_RELAYS');
  return [
    `Vanish: erase all your events from ${everywhere ? 'every relay' : places(event, 'relay', 'no stated relay')}`,
    'Relays that honour this delete everything up to its date, for good.',
  ];
}

export const MASS_DELETION = 10;

function massWarning({ tags }: EventTemplate): string | undefined {
  const targets = tags.filter(([name]) => name === 'e' || name === 'a').length;
  return targets > MASS_DELETION ? `This is a mass deletion, of ${targets} events at once.` : undefined;
}

/** What makes a row a deletion. A wallet deletes the ecash that it spends, so that is for the guard that it has off. */
export const deletion = (rowOf: RowOf): Kind => ({
  deletes: true,
  words: deletionMeaning,
  guards: {
    deletion: (event, facts) =>
      [lossWarning(doomedRows(event, facts, rowOf), ['profile', 'list', 'wallet']), massWarning(event)]
        .filter(Boolean)
        .join(' ') || undefined,
    wallet: (event, facts) => lossWarning(doomedRows(event, facts, rowOf), ['ecash']),
  },
});

export const vanishWarning = (): string =>
  'This is a request to vanish: relays will delete everything that this key has published, for good.';
