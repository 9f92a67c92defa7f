import { type EventTemplate, isAddressable } from '../nostr/event.js';
import type { Occasion } from './kind.js';
import { kindRow } from './table.js';
import { type Meaning, oneOf, quoted } from './words.js';

function plainMeaning({ event: { kind } }: Occasion): Meaning {
  const replaces = kind >= 10_000 && kind < 20_000;
  return [
    `Sign an event of kind ${kind}`,
    'bunkerd cannot say what this means. Read its content and tags.',
    replaces && 'Events of this kind replace an earlier one.',
  ];
}

/** Whatever its title, an addressable event takes the place of the one with the same `d` tag. */
function replacing([summary, ...details]: Meaning, { tags }: EventTemplate): Meaning {
  const ids = tags.filter(([name]) => name === 'd').map(([, value = '']) => value);
  const id = oneOf(ids, quoted, quoted(''));
  const which = summary.endsWith(id) ? '' : ` with d ${id}`;
  return [`${summary}, replacing any earlier one${which}`, ...details];
}

function knownMeaning(occasion: Occasion): Meaning {
  const { words: known = plainMeaning, part } = kindRow(occasion.event.kind);
  const meaning: Meaning = typeof known === 'string' ? [known] : known(occasion);
  const { event } = occasion;
  return isAddressable(event.kind) && part !== 'list' ? replacing(meaning, event) : meaning;
}

export function eventMeaning(occasion: Occasion): Meaning {
  try {
    return knownMeaning(occasion);
  } catch {
    // JSON content can be nested deeper than the stack. The owner still gets the content and tags to judge by.
    return plainMeaning(occasion);
  }
}
