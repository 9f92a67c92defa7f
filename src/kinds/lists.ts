import type { EventTemplate } from '../nostr/event.js';
import type { Kind, Occasion } from './kind.js';
import type { Meaning } from './words.js';
import { brief, count, fullKey, listed, NO_EARLIER } from './words.js';

interface ListKind {
  name: string;
  /** The tags that are its entries. */
  tags: string[];
  /** A list with fewer entries is nearly empty. */
  usual: number;
  /** It may keep entries encrypted in its content, and may well have no public one. */
  private?: boolean;
}

/** Ciphertext up to this long holds one private entry at most. */
const ONE_PRIVATE_ENTRY = 240;

function entriesOf(event: EventTemplate, list: ListKind): Set<string> {
  const entries = new Set<string>();
  for (const [name = '', value] of event.tags) {
    if (!value || !list.tags.includes(name)) continue;
    // Apps differ in how they spell one relay. A key spelled another way is a key lost.
    const isRelay = name === 'r' || name === 'relay';
    entries.add(`${name} ${isRelay ? value.toLowerCase().replace(/\/$/, '') : value}`);
  }
  return entries;
}

/** Policy never decrypts, so the private part of a mute list is judged by its length. */
const privateLength = (event: EventTemplate, list: ListKind): number => (list.private ? event.content.length : 0);

function isMuch(lost: number, had: number): boolean {
  return (lost >= 2 && lost >= had / 2) || (lost >= 5 && lost >= had / 5) || lost >= 50;
}

/** A list replaces the one before it, so an app that failed to fetch the old one wipes it. */
function listWarning(list: ListKind, event: EventTemplate, previous: EventTemplate | undefined): string | undefined {
  const entries = entriesOf(event, list);
  if (!previous) {
    if (entries.size >= list.usual || privateLength(event, list) > ONE_PRIVATE_ENTRY) return undefined;
    const size =
      entries.size === 1 ? 'only 1 entry' : entries.size === 0 ? 'no entries' : `only ${entries.size} entries`;
    return `This ${list.name} has ${size} and would replace any that you have. No earlier one was signed here.`;
  }

  const had = entriesOf(previous, list);
  const lost = [...had].filter((entry) => !entries.has(entry)).length;
  const emptied = lost > 0 && entries.size === 0 && !list.private;
  if (emptied || isMuch(lost, had.size)) {
    return `This ${list.name} drops ${lost} of the ${had.size} entries in the last one signed here.`;
  }
  if (
    privateLength(previous, list) > ONE_PRIVATE_ENTRY &&
    privateLength(event, list) < privateLength(previous, list) / 2
  ) {
    return `The private part of this ${list.name} is less than half as long as in the last one signed here.`;
  }
  return undefined;
}

/** The part of a row that has the `lists` guard watch a kind. */
export const guardedList = (list: ListKind): Kind => ({
  compared: true,
  guards: { lists: (event, previous) => listWarning(list, event, previous) },
});

/** `only` names the tags that are the list's entries. Without it, every tag is one. */
export function listMeaning(title: string, only?: string): (occasion: Occasion) => Meaning {
  const entries = ({ tags }: EventTemplate) =>
    new Set(
      tags
        .filter(([name]) => (only ? name === only : !['d', 'alt', 'client'].includes(name ?? 'd')))
        .map(([name, value, marker]) => `${name} ${value ?? ''}${name === 'r' && marker ? ` (${marker})` : ''}`),
    );
  const show = (entry: string) =>
    entry.startsWith('p ') ? fullKey(entry.slice(2)) : brief(entry.replace(/^(r|relay|server) /, ''));

  return ({ event, previous }) => {
    const next = entries(event);
    const hasPrivate = !only && event.content !== '';
    if (!previous) {
      const size = next.size === 0 && !hasPrivate ? 'an empty one' : count(next.size, 'entry', 'entries');
      return [`${title}: replaces it with ${size}${hasPrivate ? ' and private ones' : ''}`, NO_EARLIER];
    }
    const last = entries(previous);
    const added = [...next].filter((entry) => !last.has(entry));
    const removed = [...last].filter((entry) => !next.has(entry));
    const number = (amount: number) => amount.toLocaleString('en-US');
    const changes = [
      added.length > 0 && `adds ${number(added.length)}${removed.length > 0 ? '' : ` to ${number(last.size)}`}`,
      removed.length > 0 && `removes ${number(removed.length)} of ${number(last.size)}`,
      !only && event.content !== previous.content && `${hasPrivate ? 'rewrites' : 'removes'} the private entries`,
    ].filter(Boolean);
    return [
      `${title}: ${changes.join(', ') || `keeps the same ${count(next.size, 'entry', 'entries')}`}`,
      ...listed(removed, (entry) => `Removes ${show(entry)}`),
      ...listed(added, (entry) => `Adds ${show(entry)}`),
    ];
  };
}
