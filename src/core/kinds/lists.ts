import { addressOf, type EventAddress, type EventTemplate, isAddressable } from '../nostr/event.js';
import type { Background, Kind, Occasion } from './kind.js';
import { brief, count, fullKey, listed, type Meaning, NO_EARLIER, quoted, syncAdvice } from './words.js';

// A list keeps its private entries encrypted. Nothing is decrypted without a rule, and a device would ask for its
// button, so they are counted by their length.

/** `["p","<64 hex digits>"],` */
const ENTRY_BYTES = 73;
const AES_BLOCK = 16;
/** NIP-44's version, nonce, length and MAC. */
const NIP44_FRAME = 1 + 32 + 2 + 32;

/** How many entries of the usual size a ciphertext holds. Padding hides the exact number. */
interface PrivateSize {
  least: number;
  most: number;
  likely: number;
}

/** The shortest and the longest plaintext that encrypt to this. */
function plaintextBytes(content: string): [number, number] {
  const [data = '', iv] = content.trim().split('?iv=');
  if (!/^[A-Za-z0-9+/]+={0,2}$/.test(data)) return [0, 0];
  const bytes = Buffer.byteLength(data, 'base64');
  if (iv !== undefined) return [bytes - AES_BLOCK, bytes - 1];
  const padded = Math.max(1, bytes - NIP44_FRAME);
  const step = Math.max(32, 2 ** Math.ceil(Math.log2(padded)) / 8);
  return [padded - step + 1, padded];
}

function privateSize(content: string): PrivateSize {
  const [shortest, longest] = plaintextBytes(content);
  const least = Math.max(0, Math.round(shortest / ENTRY_BYTES));
  const most = Math.max(least, Math.floor(longest / ENTRY_BYTES));
  return { least, most, likely: Math.round((least + most) / 2) };
}

/** About how many entries are gone. Where one entry less could explain the new length, it is at most one. */
function privateLoss(last: PrivateSize, next: PrivateSize): number {
  const certain = last.least - next.most;
  return certain > 1 ? last.likely - next.likely : Math.max(0, certain);
}

// A list replaces the one before it, so an app that failed to fetch the old one wipes it.

interface ListTraits {
  /** The tags that are its entries. Without it, every tag is one but those that describe the list. */
  tags?: string[];
  /** With fewer entries it looks like a fresh start. */
  usual?: number;
  /** It has no private entries, and the account does not work without a public one. */
  vital?: boolean;
  /** Its content is a description, and holds no private entries. */
  public?: boolean;
}

const DESCRIBING_TAGS = ['', 'd', 'alt', 'client', 'title', 'name', 'image', 'description', 'published_at', 'nonce'];

const entryTags = ({ tags }: EventTemplate, list: ListTraits): string[][] =>
  tags.filter(([name = '', value]) => value && (list.tags?.includes(name) ?? !DESCRIBING_TAGS.includes(name)));

const isAddress = (name = ''): boolean => ['r', 'relay', 'server'].includes(name);

/** Apps differ in how they spell one relay. A key spelled another way is a key lost. */
const asCounted = ([name, value = '']: string[]): string =>
  `${name} ${isAddress(name) ? value.toLowerCase().replace(/\/$/, '') : value}`;

const asShown = ([name, value, marker]: string[]): string =>
  `${name} ${value}${name === 'r' && marker ? ` (${marker})` : ''}`;

function contentsOf(event: EventTemplate, list: ListTraits, spell: (tag: string[]) => string) {
  const content = list.vital || list.public ? '' : event.content;
  return { open: new Set(entryTags(event, list).map(spell)), content, hidden: privateSize(content) };
}

const without = (entries: Set<string>, others: Set<string>): string[] => [...entries].filter((it) => !others.has(it));

function isMuch(lost: number, had: number): boolean {
  return (lost >= 2 && lost >= had / 2) || (lost >= 5 && lost >= had / 5) || lost >= 50;
}

function listWarning(name: string, list: ListTraits, event: EventTemplate, { previous, madeHere, synced }: Background) {
  const next = contentsOf(event, list, asCounted);
  if (!previous) {
    const size = next.open.size + next.hidden.most;
    if (madeHere || size >= (list.usual ?? 0)) return undefined;
    const few =
      size === 0 ? 'no entries' : `only ${next.hidden.most > 0 ? 'about ' : ''}${count(size, 'entry', 'entries')}`;
    return `This ${name} has ${few} and would replace any that you have. ${syncAdvice(synced)}`;
  }

  const last = contentsOf(previous, list, asCounted);
  const [removed, added] = [without(last.open, next.open).length, without(next.open, last.open).length];
  // An entry that goes from public to private, or back, is not lost.
  const hid = Math.max(0, next.hidden.most - last.hidden.most);
  const shed = Math.max(0, privateLoss(last.hidden, next.hidden) - added);
  const [lost, had] = [Math.max(0, removed - hid) + shed, last.open.size + last.hidden.likely];
  if (!isMuch(lost, last.open.size + last.hidden.least) && !(list.vital && lost > 0 && next.open.size === 0))
    return undefined;
  return last.hidden.least + next.hidden.least > 0
    ? `This ${name} drops about ${lost} of the ${had} entries in the last one, private ones included.`
    : `This ${name} drops ${lost} of the ${had} entries in the last one.`;
}

function privateChange(last: ReturnType<typeof contentsOf>, next: ReturnType<typeof contentsOf>): string | false {
  if (next.content === last.content) return false;
  if (next.content === '') return 'removes the private entries';
  return privateLoss(last.hidden, next.hidden) > 1
    ? `cuts the private entries from about ${last.hidden.likely} to ${next.hidden.likely}`
    : 'rewrites the private entries';
}

/** A set goes by its title and its `d` tag. */
export const titleAt = (title: string, { kind, d }: EventAddress): string =>
  isAddressable(kind) ? `${title} ${quoted(d)}` : title;

function listMeaning(kindTitle: string, list: ListTraits, occasion: Occasion): Meaning {
  const { event, previous } = occasion;
  const title = titleAt(kindTitle, addressOf(event));
  const next = contentsOf(event, list, asShown);
  const size = count(next.open.size, 'entry', 'entries');
  if (!previous) {
    const contents = next.content !== '' ? `${size} and private ones` : next.open.size === 0 ? 'an empty one' : size;
    return [`${title}: replaces it with ${contents}`, NO_EARLIER];
  }
  const last = contentsOf(previous, list, asShown);
  const [removed, added] = [without(last.open, next.open), without(next.open, last.open)];
  const number = (amount: number) => amount.toLocaleString('en-US');
  const changes = [
    added.length > 0 && `adds ${number(added.length)}${removed.length > 0 ? '' : ` to ${number(last.open.size)}`}`,
    removed.length > 0 && `removes ${number(removed.length)} of ${number(last.open.size)}`,
    privateChange(last, next),
  ].filter(Boolean);
  const show = (entry: string) =>
    entry.startsWith('p ') ? fullKey(entry.slice(2), occasion) : brief(entry.replace(/^(r|relay|server) /, ''));
  return [
    `${title}: ${changes.join(', ') || `keeps the same ${size}`}`,
    ...listed(removed, (entry) => `Removes ${show(entry)}`),
    ...listed(added, (entry) => `Adds ${show(entry)}`),
  ];
}

function measureList(list: ListTraits, event: EventTemplate) {
  const { open, content } = contentsOf(event, list, asCounted);
  return { entries: open.size, size: `${count(open.size, 'entry', 'entries')}${content ? ' and private ones' : ''}` };
}

/** What makes a row a list or a set: its words, its guard, and the keeping of its versions. */
export const list = (title: string, traits: ListTraits = {}): Kind => ({
  part: 'list',
  title,
  measure: (event) => measureList(traits, event),
  words: (occasion) => listMeaning(title, traits, occasion),
  guards: {
    lists: (event, facts) =>
      listWarning(
        title.replace(/^.(?=[a-z])/, (it) => it.toLowerCase()),
        traits,
        event,
        facts,
      ),
  },
});
