import type { EventTemplate } from '../nostr/event.js';
import { tagValues } from '../nostr/event.js';
import type { Occasion } from './kind.js';
import type { Meaning } from './words.js';
import { count, places } from './words.js';

export function deletion({ event }: Occasion): Meaning {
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

export function deletionWarning({ tags }: EventTemplate): string | undefined {
  const targets = tags.filter(([name]) => name === 'e' || name === 'a').length;
  return targets > MASS_DELETION ? `This is a mass deletion, of ${targets} events at once.` : undefined;
}

export const vanishWarning = (): string =>
  'This is a request to vanish: relays will delete everything that this key has published, for good.';
