// The words for what people post, and the ways of putting them that many kinds share.

import { tagValues } from '../nostr/event.js';
import { visibleStart } from '../text/visible.js';
import type { Occasion } from './kind.js';
import { brief, count, fullKey, jsonObject, listed, type Meaning, oneOf, person, quoted } from './words.js';

export const people = (occasion: Occasion) =>
  oneOf(tagValues(occasion.event, 'p'), (key) => person(key, occasion), 'someone');

export function note(occasion: Occasion): Meaning {
  const { event } = occasion;
  const thread = event.tags.filter(([name, , , marker]) => name === 'e' && marker !== 'mention');
  const marked = (marker: string) => thread.find((tag) => tag[3] === marker);
  const parent = marked('reply') ?? marked('root') ?? thread.at(-1);
  const tagged = [...new Set(tagValues(event, 'p'))];
  const notifies = tagged.length > (parent ? 1 : 0) && `Notifies ${count(tagged.length, 'person', 'people')}.`;
  if (!parent) return [tagValues(event, 'q').length > 0 ? 'Post a note that quotes another' : 'Post a note', notifies];
  // NIP-10 gives the `p` tags no order, so among several the parent's author is known only from the `e` tag.
  const author = parent[4] ? person(parent[4], occasion) : oneOf(tagged, (key) => person(key, occasion), 'a note');
  return [`Reply to ${author}`, notifies];
}

export const comment = (occasion: Occasion): Meaning => [
  tagValues(occasion.event, 'p').length > 0 ? `Comment in reply to ${people(occasion)}` : 'Comment',
];

/** NIP-37 discards a draft by saving it with no content. */
export const draft = ({ event }: Occasion): Meaning => [
  event.content === '' ? 'Discard a draft' : 'Save an encrypted draft',
];

export function reaction(occasion: Occasion): Meaning {
  const { event } = occasion;
  const sign = { '': '+ (like)', '+': '+ (like)', '-': '- (dislike)' };
  const shown = Object.entries(sign).find(([content]) => content === event.content)?.[1];
  const author = tagValues(event, 'p').at(-1);
  return [
    `React with ${shown ?? visibleStart(event.content, 24)}`,
    author && `To an event by ${person(author, occasion)}.`,
  ];
}

export function zap(occasion: Occasion): Meaning {
  const sats = (millisats: string) =>
    /^\d{1,15}$/.test(millisats) ? count(Number(millisats) / 1000, 'sat') : `an odd amount (${brief(millisats)})`;
  return [
    `Zap ${oneOf(tagValues(occasion.event, 'amount'), sats, 'an unstated amount')} to ${people(occasion)}`,
    'This asks for an invoice. Your wallet pays it, not this signature.',
  ];
}

export function repost(occasion: Occasion): Meaning {
  const author = tagValues(occasion.event, 'p').length > 0 ? undefined : jsonObject(occasion.event.content)?.pubkey;
  const by = typeof author === 'string' ? person(author, occasion) : people(occasion);
  return [`Repost ${occasion.event.kind === 6 ? 'a note' : 'an event'} by ${by}`];
}

/** An action, followed by the event's title or else its `d` identifier. */
export const titled =
  (action: string) =>
  ({ event }: Occasion): Meaning => {
    const title = ['title', 'name', 'd'].flatMap((tag) => tagValues(event, tag)).find(Boolean);
    return [title ? `${action} ${quoted(title)}` : action];
  };

export const addressed =
  (action: string) =>
  (occasion: Occasion): Meaning => {
    const [only, ...others] = tagValues(occasion.event, 'p');
    return [`${action} ${people(occasion)}`, only && others.length === 0 && `That is ${fullKey(only)}`];
  };

// The words for NIP-29's groups, which an event names in its `h` tag.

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

// The words for what others fetch on the strength of your key: sites, repositories and encryption keys.

export const site =
  (action: string) =>
  (occasion: Occasion): Meaning => [
    titled(action)(occasion)[0],
    `It lists ${count(tagValues(occasion.event, 'path').length, 'file')}. Any other is no longer served.`,
  ];

export function repositoryState(occasion: Occasion): Meaning {
  const refs = occasion.event.tags.filter(([name]) => name?.startsWith('refs/')).length;
  return [
    titled('Git: set the branches and tags of the repository')(occasion)[0],
    `It lists ${count(refs, 'ref')}. Servers that follow it may drop any other.`,
  ];
}

export const encryptionKey = ({ event }: Occasion): Meaning => [
  'Replace the key that messages to you are encrypted to',
  'Whoever holds that key can read them.',
  ...listed(tagValues(event, 'n'), (key) => `The key is ${fullKey(key)}`),
];
