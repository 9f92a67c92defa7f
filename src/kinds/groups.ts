// The words for NIP-29's groups, which an event names in its `h` tag.

import { tagValues } from '../nostr/event.js';
import type { Occasion } from './kind.js';
import { people } from './posts.js';
import type { Meaning } from './words.js';
import { count, oneOf, quoted } from './words.js';

const group = ({ event }: Occasion): string =>
  oneOf(tagValues(event, 'h'), (id) => `the group ${quoted(id)}`, 'a group');

export const inGroup =
  (action: string, detail?: string) =>
  (occasion: Occasion): Meaning => [`${action} ${group(occasion)}`, detail];

export const memberOfGroup =
  (action: string, preposition: string) =>
  (occasion: Occasion): Meaning => [`${action} ${people(occasion)} ${preposition} ${group(occasion)}`];

export const deleteFromGroup = (occasion: Occasion): Meaning => [
  `Delete ${count(tagValues(occasion.event, 'e').length, 'event')} from ${group(occasion)}`,
];
