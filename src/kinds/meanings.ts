import { type EventTemplate, tagValues } from '../nostr/event.js';
import { visibleStart } from '../text/visible.js';
import { listMeaning, profileMeaning } from './changes.js';
import {
  brief,
  count,
  fullKey,
  jsonObject,
  type Meaning,
  oneOf,
  person,
  place,
  quoted,
  type Subject,
} from './words.js';

const people = ({ event, self }: Subject) => oneOf(tagValues(event, 'p'), (key) => person(key, self), 'someone');
const places = (event: EventTemplate, tag: string, none: string) => oneOf(tagValues(event, tag), place, none);

function note({ event, self }: Subject): Meaning {
  const thread = event.tags.filter(([name, , , marker]) => name === 'e' && marker !== 'mention');
  const marked = (marker: string) => thread.find((tag) => tag[3] === marker);
  const parent = marked('reply') ?? marked('root') ?? thread.at(-1);
  const tagged = [...new Set(tagValues(event, 'p'))];
  const notifies = tagged.length > (parent ? 1 : 0) && `Notifies ${count(tagged.length, 'person', 'people')}.`;
  if (!parent) return [tagValues(event, 'q').length > 0 ? 'Post a note that quotes another' : 'Post a note', notifies];
  // NIP-10 gives the `p` tags no order, so among several the parent's author is known only from the `e` tag.
  const author = parent[4] ? person(parent[4], self) : oneOf(tagged, (key) => person(key, self), 'a note');
  return [`Reply to ${author}`, notifies];
}

function reaction({ event, self }: Subject): Meaning {
  const sign = { '': '+ (like)', '+': '+ (like)', '-': '- (dislike)' };
  const shown = Object.entries(sign).find(([content]) => content === event.content)?.[1];
  const author = tagValues(event, 'p').at(-1);
  return [
    `React with ${shown ?? visibleStart(event.content, 24)}`,
    author && `To an event by ${person(author, self)}.`,
  ];
}

function deletion({ event }: Subject): Meaning {
  const addresses = tagValues(event, 'a').length;
  return [
    `Delete ${count(tagValues(event, 'e').length + addresses, 'event')}`,
    addresses > 0 && `${count(addresses, 'address', 'addresses')} among them: every version goes.`,
  ];
}

function zap(subject: Subject): Meaning {
  const sats = (millisats: string) =>
    /^\d{1,15}$/.test(millisats) ? count(Number(millisats) / 1000, 'sat') : `an odd amount (${brief(millisats)})`;
  return [
    `Zap ${oneOf(tagValues(subject.event, 'amount'), sats, 'an unstated amount')} to ${people(subject)}`,
    'This asks for an invoice. Your wallet pays it, not this signature.',
  ];
}

function httpAuth({ event }: Subject): Meaning {
  const method = oneOf(tagValues(event, 'method'), (name) => visibleStart(name, 10), 'request');
  return [`HTTP ${method} to ${places(event, 'u', 'no stated address')}`, 'The app can make this web request as you.'];
}

function blossomAuth({ event }: Subject): Meaning {
  const action = oneOf(tagValues(event, 't'), (verb) => visibleStart(verb, 10), 'use');
  const files = tagValues(event, 'x').length;
  const what = files > 0 ? count(files, 'file') : 'files';
  return [`Media server: ${action} ${what} on ${places(event, 'server', 'any server')}`];
}

function vanish({ event }: Subject): Meaning {
  const everywhere = tagValues(event, 'relay').includes('ALL_RELAYS');
  return [
    `Vanish: erase all your events from ${everywhere ? 'every relay' : places(event, 'relay', 'no stated relay')}`,
    'Relays that honour this delete everything up to its date, for good.',
  ];
}

function repost(subject: Subject): Meaning {
  const author = tagValues(subject.event, 'p').length > 0 ? undefined : jsonObject(subject.event.content)?.pubkey;
  const by = typeof author === 'string' ? person(author, subject.self) : people(subject);
  return [`Repost ${subject.event.kind === 6 ? 'a note' : 'an event'} by ${by}`];
}

/** An action, followed by the event's title or else its `d` identifier. */
const titled =
  (action: string) =>
  ({ event }: Subject): Meaning => {
    const title = ['title', 'name', 'd'].flatMap((tag) => tagValues(event, tag)).find(Boolean);
    return [title ? `${action} ${quoted(title)}` : action];
  };

const addressed =
  (action: string) =>
  (subject: Subject): Meaning => {
    const [only, ...others] = tagValues(subject.event, 'p');
    return [`${action} ${people(subject)}`, only && others.length === 0 && `That is ${fullKey(only)}`];
  };

const KINDS: Record<number, string | ((subject: Subject) => Meaning)> = {
  0: profileMeaning,
  1: note,
  3: listMeaning('Follow list', 'p'),
  4: addressed('Send an encrypted message (NIP-04) to'),
  5: deletion,
  6: repost,
  7: reaction,
  8: addressed('Award a badge to'),
  9: 'Post a chat message',
  11: titled('Start a thread'),
  13: () => ['Seal a private message', 'The message and its recipient are encrypted, so they cannot be shown.'],
  14: addressed('Sign an unencrypted private message to'),
  15: addressed('Sign an unencrypted private file message to'),
  16: repost,
  17: (subject) => [`${reaction(subject)[0]} to something outside Nostr`],
  20: titled('Post a picture'),
  21: titled('Post a video'),
  22: titled('Post a short video'),
  40: 'Create a public channel',
  41: 'Change a public channel',
  42: 'Post in a public channel',
  62: vanish,
  1018: 'Vote in a poll',
  1059: addressed('Gift-wrap a private message for'),
  1063: 'Publish the details of a file',
  1068: 'Start a poll',
  1111: (subject) => [tagValues(subject.event, 'p').length > 0 ? `Comment in reply to ${people(subject)}` : 'Comment'],
  1311: 'Post in a live chat',
  1984: addressed('Report'),
  1985: 'Label something',
  7375: 'Wallet: store ecash tokens',
  7376: 'Wallet: record spending',
  9021: 'Ask to join a group',
  9022: 'Leave a group',
  9321: addressed('Wallet: send ecash (a nutzap) to'),
  9734: zap,
  9802: 'Publish a highlight',
  10000: listMeaning('Mute list'),
  10001: listMeaning('Pinned notes'),
  10002: listMeaning('Relay list', 'r'),
  10003: listMeaning('Bookmarks'),
  10006: listMeaning('Blocked relays'),
  10007: listMeaning('Search relays'),
  10009: listMeaning('Group list'),
  10015: listMeaning('Interests'),
  10019: 'Wallet: change where ecash is sent to you',
  10030: listMeaning('Emoji list'),
  10050: listMeaning('Message relay list', 'relay'),
  10063: listMeaning('Media server list', 'server'),
  17375: 'Wallet: replace its settings and key',
  22242: ({ event }) => [`Log in to ${places(event, 'relay', 'no stated relay')}`],
  23194: 'Wallet: send it a command, which may be a payment',
  24133: addressed('Send a remote-signing (NIP-46) message to'),
  24242: blossomAuth,
  27235: httpAuth,
  30000: titled('Save the list of people'),
  30002: titled('Save the relay set'),
  30003: titled('Save the bookmark set'),
  30008: 'Change the badges on your profile',
  30023: titled('Publish the article'),
  30024: titled('Save the draft article'),
  30078: titled('Save app data'),
  30311: titled('Announce the live event'),
  30315: 'Set your status',
  30402: titled('Publish the listing'),
  31234: 'Save an encrypted draft',
  31922: titled('Publish the calendar event'),
  31923: titled('Publish the calendar event'),
  31925: 'Answer a calendar invitation',
};

export function plainMeaning({ event: { kind } }: Subject): Meaning {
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

export function eventMeaning(subject: Subject): Meaning {
  const known = KINDS[subject.event.kind] ?? plainMeaning;
  const meaning: Meaning = typeof known === 'string' ? [known] : known(subject);
  const { event } = subject;
  return event.kind >= 30_000 && event.kind < 40_000 ? replacing(meaning, event) : meaning;
}
