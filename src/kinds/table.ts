import { tagValues } from '../nostr/event.js';
import { deletion, vanish, vanishWarning } from './erasure.js';
import type { Kind } from './kind.js';
import { list } from './lists.js';
import { blossomAuth, blossomWarning, httpAuth, isBriefUpload, relayAuth } from './logins.js';
import { addressed, note, people, reaction, repost, titled, zap } from './posts.js';
import { profileMeaning, profileWarning } from './profile.js';

const LISTS: Kind = { name: 'bookmarks and other lists' };
const MESSAGES: Kind = { name: 'private messages' };
const WALLET: Kind = { name: 'wallet events', sensitive: true };

/** One row for each kind that bunkerd knows. */
const KINDS: Record<number, Kind> = {
  0: {
    name: 'the profile',
    sensitive: true,
    words: profileMeaning,
    part: 'profile',
    title: 'Profile',
    guards: { profile: profileWarning },
  },
  1: { name: 'notes', words: note },
  3: {
    name: 'the follow list',
    sensitive: true,
    ...list('Follow list', { tags: ['p'], usual: 50, vital: true }),
  },
  4: { name: 'old-style direct messages', words: addressed('Send an encrypted message (NIP-04) to') },
  5: { name: 'deletions', sensitive: true, ...deletion(kindRow) },
  6: { name: 'reposts', words: repost },
  7: { name: 'reactions', words: reaction },
  8: { words: addressed('Award a badge to') },
  9: { words: 'Post a chat message' },
  11: { words: titled('Start a thread') },
  13: {
    ...MESSAGES,
    words: () => ['Seal a private message', 'The message and its recipient are encrypted, so they cannot be shown.'],
    backdated: true,
  },
  14: { ...MESSAGES, words: addressed('Sign an unencrypted private message to'), plaintext: true },
  15: { ...MESSAGES, words: addressed('Sign an unencrypted private file message to'), plaintext: true },
  16: { name: 'reposts', words: repost },
  17: { name: 'reactions', words: (occasion) => [`${reaction(occasion)[0]} to something outside Nostr`] },
  20: { name: 'pictures', words: titled('Post a picture') },
  21: { words: titled('Post a video') },
  22: { words: titled('Post a short video') },
  40: { words: 'Create a public channel' },
  41: { words: 'Change a public channel' },
  42: { words: 'Post in a public channel' },
  62: { name: 'requests to vanish', sensitive: true, words: vanish, guards: { vanish: vanishWarning } },
  375: { ...WALLET, part: 'wallet' },
  1018: { words: 'Vote in a poll' },
  1059: { ...MESSAGES, words: addressed('Gift-wrap a private message for'), backdated: true },
  1063: { words: 'Publish the details of a file' },
  1068: { words: 'Start a poll' },
  1111: {
    name: 'comments',
    words: (occasion) => [
      tagValues(occasion.event, 'p').length > 0 ? `Comment in reply to ${people(occasion)}` : 'Comment',
    ],
  },
  1311: { words: 'Post in a live chat' },
  1984: { name: 'reports', words: addressed('Report') },
  1985: { words: 'Label something' },
  7374: { ...WALLET, part: 'ecash' },
  7375: { ...WALLET, part: 'ecash', words: 'Wallet: store ecash tokens' },
  7376: { ...WALLET, words: 'Wallet: record spending' },
  9021: { words: 'Ask to join a group' },
  9022: { words: 'Leave a group' },
  9321: { ...WALLET, words: addressed('Wallet: send ecash (a nutzap) to') },
  9734: { name: 'zap requests', words: zap },
  9802: { words: 'Publish a highlight' },
  10000: {
    name: 'the mute list',
    ...list('Mute list', { tags: ['p', 't', 'word', 'e'], usual: 10 }),
  },
  10001: { ...LISTS, ...list('Pin list') },
  10002: {
    name: 'the relay list',
    sensitive: true,
    ...list('Relay list', { tags: ['r'], usual: 2, vital: true }),
  },
  10003: { ...LISTS, ...list('Bookmark list') },
  10004: { ...LISTS, ...list('Community list') },
  10005: { ...LISTS, ...list('Public chat list') },
  10006: { name: 'lists of blocked and search relays', ...list('Blocked relay list') },
  10007: { name: 'lists of blocked and search relays', ...list('Search relay list') },
  10009: { ...list('Group list') },
  10015: { ...LISTS, ...list('Interest list') },
  10019: { ...WALLET, part: 'wallet', words: 'Wallet: change where ecash is sent to you' },
  10030: { ...LISTS, ...list('Emoji list') },
  10050: {
    name: 'the list of message relays',
    sensitive: true,
    ...list('Message relay list', { tags: ['relay'], usual: 1, vital: true }),
  },
  10063: { ...list('Media server list', { tags: ['server'], vital: true }) },
  13194: WALLET,
  17375: { ...WALLET, part: 'wallet', words: 'Wallet: replace its settings and key' },
  22242: { name: 'relay logins', words: relayAuth, login: { hostTag: 'relay' } },
  23194: { ...WALLET, words: 'Wallet: send it a command, which may be a payment' },
  23195: WALLET,
  23196: WALLET,
  23197: WALLET,
  24133: { words: addressed('Send a remote-signing (NIP-46) message to') },
  24242: {
    name: 'Blossom logins',
    sensitive: true,
    words: blossomAuth,
    login: { hostTag: 'server', severalHosts: true, mayNameNoHost: isBriefUpload },
    guards: { login: blossomWarning },
  },
  27235: {
    name: 'HTTP logins',
    sensitive: true,
    words: httpAuth,
    login: { hostTag: 'u', httpMethod: true, lifetime: 60 },
  },
  30000: { ...LISTS, ...list('Follow set') },
  30002: { name: 'relay sets', ...list('Relay set') },
  30003: { ...LISTS, ...list('Bookmark set') },
  30008: { words: 'Change the badges on your profile' },
  30015: { ...LISTS, ...list('Interest set') },
  30023: { name: 'articles', words: titled('Publish the article') },
  30024: { name: 'articles', words: titled('Save the draft article') },
  30030: { ...LISTS, ...list('Emoji set') },
  30078: { name: 'app settings', words: titled('Save app data') },
  30311: { words: titled('Announce the live event') },
  30315: { words: 'Set your status' },
  30402: { words: titled('Publish the listing') },
  31234: { words: 'Save an encrypted draft' },
  31922: { words: titled('Publish the calendar event') },
  31923: { words: titled('Publish the calendar event') },
  31925: { words: 'Answer a calendar invitation' },
  37375: { ...WALLET, part: 'wallet' },
};

const UNKNOWN: Kind = {};

export function kindRow(kind: number | undefined): Kind {
  return KINDS[kind ?? -1] ?? UNKNOWN;
}

/** Whether each version is kept, to compare the next one with. */
export const isCompared = (kind: number | undefined): boolean => ['profile', 'list'].includes(kindRow(kind).part ?? '');

/** Whether its guards and its review draw on what is known of the account. */
export const dependsOnAccount = (kind: number | null): boolean =>
  kind !== null && (isCompared(kind) || kindRow(kind).deletes === true);

export const KNOWN_KINDS: readonly number[] = Object.keys(KINDS).map(Number);

export const SENSITIVE_KINDS: readonly number[] = KNOWN_KINDS.filter((kind) => kindRow(kind).sensitive);

/** The kinds that hold a part of an account. */
export const ACCOUNT_KINDS: readonly number[] = KNOWN_KINDS.filter((kind) => kindRow(kind).part);
