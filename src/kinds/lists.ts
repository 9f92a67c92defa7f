import type { EventTemplate } from '../nostr/event.js';

interface ListKind {
  name: string;
  /** The tags that are its entries. */
  tags: string[];
  /** A list with fewer entries is nearly empty. */
  usual: number;
}

const MUTE_LIST = 10000;

export const GUARDED_LISTS: ReadonlyMap<number, ListKind> = new Map([
  [3, { name: 'follow list', tags: ['p'], usual: 5 }],
  [MUTE_LIST, { name: 'mute list', tags: ['p', 't', 'word', 'e'], usual: 2 }],
  [10002, { name: 'relay list', tags: ['r'], usual: 2 }],
  [10050, { name: 'list of message relays', tags: ['relay'], usual: 1 }],
]);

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
const privateLength = (event: EventTemplate): number => (event.kind === MUTE_LIST ? event.content.length : 0);

function isMuch(lost: number, had: number): boolean {
  return (lost >= 2 && lost >= had / 2) || (lost >= 5 && lost >= had / 5) || lost >= 50;
}

/** A list replaces the one before it, so an app that failed to fetch the old one wipes it. */
export function listWarning(event: EventTemplate, previous: EventTemplate | undefined): string | undefined {
  const list = GUARDED_LISTS.get(event.kind);
  if (!list) return undefined;
  const entries = entriesOf(event, list);
  if (!previous) {
    if (entries.size >= list.usual || privateLength(event) > ONE_PRIVATE_ENTRY) return undefined;
    const size =
      entries.size === 1 ? 'only 1 entry' : entries.size === 0 ? 'no entries' : `only ${entries.size} entries`;
    return `This ${list.name} has ${size} and would replace any that you have. No earlier one was signed here.`;
  }

  const had = entriesOf(previous, list);
  const lost = [...had].filter((entry) => !entries.has(entry)).length;
  const emptied = lost > 0 && entries.size === 0 && event.kind !== MUTE_LIST;
  if (emptied || isMuch(lost, had.size)) {
    return `This ${list.name} drops ${lost} of the ${had.size} entries in the last one signed here.`;
  }
  if (privateLength(previous) > ONE_PRIVATE_ENTRY && privateLength(event) < privateLength(previous) / 2) {
    return `The private part of this ${list.name} is less than half as long as in the last one signed here.`;
  }
  return undefined;
}
