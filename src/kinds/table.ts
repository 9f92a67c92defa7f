import { deletion, vanish, vanishWarning } from './erasure.js';
import { deleteFromGroup, inGroup, memberOfGroup } from './groups.js';
import type { Kind } from './kind.js';
import { list } from './lists.js';
import { blossomAuth, blossomWarning, httpAuth, isBriefUpload, relayAuth } from './logins.js';
import { addressed, comment, draft, note, reaction, repost, titled, zap } from './posts.js';
import { profile } from './profile.js';
import { encryptionKey, repositoryState, site } from './publishing.js';

const CALENDARS: Kind = { name: 'calendar events' };
const CHANNELS: Kind = { name: 'public channel events' };
const DRAFTS: Kind = { name: 'drafts' };
const GIT: Kind = { name: 'git contributions' };
const GROUPS: Kind = { name: 'group management' };
const GROUP_REMOVALS: Kind = { name: 'removals in groups', sensitive: true };
const LISTS: Kind = { name: 'bookmarks and other lists' };
const LIVE: Kind = { name: 'live events' };
const MARKET: Kind = { name: 'marketplace events' };
const MESSAGES: Kind = { name: 'private messages' };
const RELEASES: Kind = { name: 'software releases', sensitive: true };
const REPOSITORIES: Kind = { name: 'git repositories', sensitive: true };
const SITES: Kind = { name: 'websites', sensitive: true };
const TRUST: Kind = { name: 'trust scores' };
const WALLET: Kind = { name: 'wallet events', sensitive: true };

/** One row for each kind that bunkerd knows. Those that only a relay or a service signs have none. */
const KINDS: Record<number, Kind> = {
  0: { name: 'the profile', sensitive: true, ...profile },
  1: { name: 'notes', words: note },
  3: { name: 'the follow list', sensitive: true, ...list('Follow list', { tags: ['p'], usual: 50, vital: true }) },
  4: { name: 'old-style direct messages', words: addressed('Send an encrypted message (NIP-04) to') },
  5: { name: 'deletions', sensitive: true, ...deletion(kindRow) },
  6: { name: 'reposts', words: repost },
  7: { name: 'reactions', words: reaction },
  8: { name: 'badges', words: addressed('Award a badge to') },
  9: { name: 'chat messages', words: 'Post a chat message' },
  11: { name: 'threads', words: titled('Start a thread') },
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
  21: { name: 'videos', words: titled('Post a video') },
  22: { name: 'videos', words: titled('Post a short video') },
  24: { name: 'public messages', words: addressed('Send a public message to') },
  30: { name: 'citations', words: titled('Cite a Nostr event') },
  31: { name: 'citations', words: titled('Cite a web page') },
  32: { name: 'citations', words: titled('Cite a printed work') },
  33: { name: 'citations', words: 'Cite a prompt to a language model' },
  40: { ...CHANNELS, words: 'Create a public channel' },
  41: { ...CHANNELS, words: 'Change a public channel' },
  42: { ...CHANNELS, words: 'Post in a public channel' },
  43: { ...CHANNELS, words: 'Hide a message in a public channel' },
  44: { ...CHANNELS, words: addressed('In public channels, mute') },
  54: { name: 'podcasts', words: titled('Publish a podcast episode') },
  62: { name: 'requests to vanish', sensitive: true, words: vanish, guards: { vanish: vanishWarning } },
  64: { name: 'chess games', words: 'Publish a chess game' },
  78: { name: 'app data', words: 'Save app data' },
  375: { ...WALLET, part: 'wallet', words: 'Wallet: back up its settings and key' },
  443: { name: 'keys for group messages', words: 'Publish a key with which people add you to encrypted groups' },
  818: { name: 'wiki pages', words: 'Ask to merge a change into a wiki page' },
  1018: { name: 'poll votes', words: 'Vote in a poll' },
  1021: { ...MARKET, words: 'Bid in an auction' },
  1022: { ...MARKET, words: 'Answer a bid in your auction' },
  1040: { name: 'timestamps', words: 'Publish proof of when an event existed' },
  1059: { ...MESSAGES, words: addressed('Gift-wrap a private message for'), backdated: true },
  1063: { name: 'file details', words: 'Publish the details of a file' },
  1068: { name: 'polls', words: 'Start a poll' },
  1111: { name: 'comments', words: comment },
  1222: { name: 'voice messages', words: 'Post a voice message' },
  1234: { ...DRAFTS, words: 'Save an encrypted revision of a draft' },
  1244: { name: 'voice messages', words: addressed('Reply by voice to') },
  1311: { ...LIVE, words: 'Post in a live chat' },
  1337: { name: 'code snippets', words: titled('Share a code snippet') },
  1617: { ...GIT, words: 'Git: send a patch' },
  1618: { ...GIT, words: 'Git: open a pull request' },
  1619: { ...GIT, words: 'Git: update a pull request' },
  1621: { ...GIT, words: 'Git: open an issue' },
  1622: { ...GIT, words: 'Git: reply to an issue or a patch' },
  1630: { ...GIT, words: 'Git: mark an issue or a patch as open' },
  1631: { ...GIT, words: 'Git: mark an issue or a patch as resolved or merged' },
  1632: { ...GIT, words: 'Git: close an issue or a patch' },
  1633: { ...GIT, words: 'Git: mark an issue or a patch as a draft' },
  1971: { name: 'tracked problems', words: 'Log a problem in a tracker' },
  1984: { name: 'reports', words: addressed('Report') },
  1985: { name: 'labels', words: 'Label something' },
  1987: { name: 'embeddings', words: 'Publish an embedding of an event' },
  2003: { name: 'torrents', words: titled('Share a torrent') },
  2004: { name: 'torrents', words: 'Comment on a torrent' },
  2022: { name: 'coinjoin pools', words: 'Announce a coinjoin pool' },
  4550: { name: 'communities', words: 'Approve a post in a community' },
  5128: { name: 'website snapshots', words: 'Publish a snapshot of a website' },
  7374: { ...WALLET, part: 'ecash', words: 'Wallet: reserve ecash at a mint' },
  7375: { ...WALLET, part: 'ecash', words: 'Wallet: store ecash tokens' },
  7376: { ...WALLET, words: 'Wallet: record spending' },
  7516: { name: 'geocaches', words: 'Log that you found a geocache' },
  9000: { ...GROUPS, words: memberOfGroup('Add or set the role of', 'in') },
  9001: { ...GROUP_REMOVALS, words: memberOfGroup('Remove', 'from') },
  9002: { ...GROUPS, words: inGroup('Change the details of') },
  9005: { ...GROUP_REMOVALS, words: deleteFromGroup },
  9007: { ...GROUPS, words: inGroup('Create') },
  9008: { ...GROUP_REMOVALS, words: inGroup('Delete', 'It goes for every member.') },
  9009: { ...GROUPS, words: inGroup('Make an invite to') },
  9021: { name: 'group membership', words: inGroup('Ask to join') },
  9022: { name: 'group membership', words: inGroup('Leave') },
  9041: { name: 'zap goals', words: 'Set a goal for raising zaps' },
  9321: { ...WALLET, words: addressed('Wallet: send ecash (a nutzap) to') },
  9734: { name: 'zap requests', words: zap },
  9802: { name: 'highlights', words: 'Publish a highlight' },
  10000: { name: 'the mute list', ...list('Mute list', { tags: ['p', 't', 'word', 'e'], usual: 10 }) },
  10001: { ...LISTS, ...list('Pin list') },
  10002: { name: 'the relay list', sensitive: true, ...list('Relay list', { tags: ['r'], usual: 2, vital: true }) },
  10003: { ...LISTS, ...list('Bookmark list') },
  10004: { ...LISTS, ...list('Community list') },
  10005: { ...LISTS, ...list('Public chat list') },
  10006: { name: 'lists of blocked and search relays', ...list('Blocked relay list') },
  10007: { name: 'lists of blocked and search relays', ...list('Search relay list') },
  10008: { name: "the profile's badges", ...list('Profile badge list', { tags: ['a'] }) },
  10009: { ...LISTS, ...list('Group list') },
  10011: { name: 'links to your other accounts', ...list('Linked account list', { tags: ['i'], public: true }) },
  10012: { ...LISTS, ...list('Favourite relay list') },
  10013: { name: 'the list of private relays', sensitive: true, ...list('Private relay list') },
  10015: { ...LISTS, ...list('Interest list') },
  10017: { ...LISTS, ...list('Git author list') },
  10018: { ...LISTS, ...list('Git repository list') },
  10019: { ...WALLET, part: 'wallet', words: 'Wallet: change where ecash is sent to you' },
  10020: { ...LISTS, ...list('Media follow list') },
  10021: { ...LISTS, ...list('List of favourite follow sets') },
  10030: { ...LISTS, ...list('Emoji list') },
  10031: { ...LISTS, ...list('Sticker list') },
  10040: { ...TRUST, ...list('Trust provider list') },
  10044: { name: 'the encryption key for messages', sensitive: true, words: encryptionKey },
  10050: {
    name: 'the list of message relays',
    sensitive: true,
    ...list('Message relay list', { tags: ['relay'], usual: 1, vital: true }),
  },
  10051: {
    name: 'the list of group message relays',
    sensitive: true,
    ...list('Group message relay list', { tags: ['relay'], vital: true }),
  },
  10054: { ...LISTS, ...list('Favourite podcast list') },
  10063: {
    name: 'the list of media servers',
    sensitive: true,
    ...list('Media server list', { tags: ['server'], vital: true }),
  },
  10064: { name: 'podcasts', ...list('List of your podcasts') },
  10096: { name: 'the list of file servers', ...list('File server list', { tags: ['server'], vital: true }) },
  10101: { ...LISTS, ...list('Wiki author list') },
  10102: { ...LISTS, ...list('Wiki relay list') },
  10133: { name: 'payment addresses', words: 'Replace the addresses at which people pay you' },
  10154: { name: 'podcasts', words: titled('Replace the details of your podcast') },
  10166: { name: 'relay monitoring', words: 'Announce that you monitor relays' },
  10312: { ...LIVE, words: 'Show that you are in a live room' },
  10317: { ...LISTS, ...list('Git server list') },
  13194: { ...WALLET, words: 'Wallet: announce the commands that it takes' },
  15128: { ...SITES, words: site('Replace your main website') },
  17375: { ...WALLET, part: 'wallet', words: 'Wallet: replace its settings and key' },
  21059: { ...MESSAGES, words: addressed('Gift-wrap a passing message for'), backdated: true },
  22242: { name: 'relay logins', words: relayAuth, login: { hostTag: 'relay' } },
  23194: { ...WALLET, words: 'Wallet: send it a command, which may be a payment' },
  23195: { ...WALLET, words: 'Wallet: answer a command' },
  23196: { ...WALLET, words: 'Wallet: send an old-style notice of a payment' },
  23197: { ...WALLET, words: 'Wallet: send a notice of a payment' },
  24133: { name: 'remote-signing messages', words: addressed('Send a remote-signing (NIP-46) message to') },
  24242: {
    name: 'uploads and other Blossom logins',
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
  28934: { name: 'requests to join a relay', words: 'Ask to become a member of a relay' },
  28936: {
    name: 'requests to leave a relay',
    sensitive: true,
    words: 'Give up your membership of a relay, and your access',
  },
  30000: { ...LISTS, ...list('Follow set') },
  30001: { ...LISTS, ...list('Old-style list') },
  30002: { name: 'relay sets', ...list('Relay set') },
  30003: { ...LISTS, ...list('Bookmark set') },
  30004: { ...LISTS, ...list('Article set', { tags: ['a', 'e'] }) },
  30005: { ...LISTS, ...list('Video set', { tags: ['a', 'e'] }) },
  30006: { ...LISTS, ...list('Picture set', { tags: ['a', 'e'] }) },
  30007: { ...LISTS, ...list('Mute set', { tags: ['p'] }) },
  30008: { name: 'badge sets', ...list('Badge set', { tags: ['a'] }) },
  30009: { name: 'badges', words: titled('Define the badge') },
  30015: { ...LISTS, ...list('Interest set') },
  30017: { ...MARKET, words: titled('Publish the stall') },
  30018: { ...MARKET, words: titled('Offer the product') },
  30019: { ...MARKET, words: titled('Set up the marketplace') },
  30020: { ...MARKET, words: titled('Hold the auction') },
  30023: { name: 'articles', words: titled('Publish the article') },
  30024: { ...DRAFTS, words: titled('Save the draft article') },
  30030: { ...LISTS, ...list('Emoji set') },
  30031: { ...LISTS, ...list('Sticker set') },
  30040: { name: 'publications', words: titled('Publish the contents page of') },
  30041: { name: 'publications', words: titled('Publish the section') },
  30063: { ...RELEASES, ...list('Release file set', { tags: ['e'], public: true }) },
  30078: { name: 'app settings', words: titled('Save app data') },
  30166: { name: 'relay monitoring', words: titled('Publish what you measured of the relay') },
  30267: { ...LISTS, ...list('App set', { tags: ['a'], public: true }) },
  30311: { ...LIVE, words: titled('Announce the live event') },
  30312: { ...LIVE, words: titled('Open the live room') },
  30313: { ...LIVE, words: titled('Announce the meeting') },
  30315: { name: 'your status', words: 'Set your status' },
  30382: { ...TRUST, words: 'Publish a score for a person' },
  30383: { ...TRUST, words: 'Publish a score for an event' },
  30384: { ...TRUST, words: 'Publish a score for every version of an event' },
  30385: { ...TRUST, words: 'Publish a score for something outside Nostr' },
  30402: { name: 'classified listings', words: titled('Publish the listing') },
  30403: { name: 'classified listings', words: titled('Save the draft listing') },
  30617: { ...REPOSITORIES, words: titled('Git: set the addresses and maintainers of the repository') },
  30618: { ...REPOSITORIES, words: repositoryState },
  30818: { name: 'wiki pages', words: titled('Publish the wiki page') },
  30819: { name: 'wiki pages', words: titled('Redirect the wiki page') },
  31234: { ...DRAFTS, words: draft },
  31922: { ...CALENDARS, words: titled('Publish the calendar event') },
  31923: { ...CALENDARS, words: titled('Publish the calendar event') },
  31924: { name: 'calendars', ...list('Calendar', { tags: ['a'], public: true }) },
  31925: { ...CALENDARS, words: 'Answer a calendar invitation' },
  31989: { name: 'app recommendations', words: 'Recommend apps for a kind of event' },
  31990: { name: 'app announcements', words: 'Announce an app and the kinds that it opens' },
  32267: { ...RELEASES, words: titled('Publish the store page of the app') },
  34128: { name: 'old-style website files', words: titled('Publish the website file') },
  34235: { name: 'videos', words: titled('Publish the video') },
  34236: { name: 'videos', words: titled('Publish the short video') },
  34550: { name: 'communities', words: titled('Set the rules and moderators of the community') },
  35128: { ...SITES, words: site('Publish the website') },
  37375: { ...WALLET, part: 'wallet', words: 'Wallet: save its old-style settings and key' },
  37516: { name: 'geocaches', words: titled('Publish the geocache') },
  38172: { name: 'mint announcements', words: 'Announce a Cashu mint' },
  38173: { name: 'mint announcements', words: 'Announce a Fedimint' },
  38383: { name: 'trade orders', words: 'Publish an order to buy or sell bitcoin' },
  39089: { ...LISTS, ...list('Starter pack', { tags: ['p'] }) },
  39092: { ...LISTS, ...list('Media starter pack', { tags: ['p'] }) },
  39701: { name: 'web bookmarks', words: titled('Bookmark the web page') },
  10000300: { ...WALLET, words: 'Wallet: send Primal a command, which may be a payment' },
};

const UNKNOWN: Kind = {};

export function kindRow(kind: number | undefined): Kind {
  return KINDS[kind ?? -1] ?? UNKNOWN;
}

export const kindName = (kind: number | undefined): string | undefined => kindRow(kind).name;

/** Whether each version is kept, to compare the next one with. */
export const isCompared = (kind: number | undefined): boolean => ['profile', 'list'].includes(kindRow(kind).part ?? '');

/** Whether its guards and its review draw on what is known of the account. */
export const dependsOnAccount = (kind: number | null): boolean =>
  kind !== null && (isCompared(kind) || kindRow(kind).deletes === true);

export const KNOWN_KINDS: readonly number[] = Object.keys(KINDS).map(Number);

export const SENSITIVE_KINDS: readonly number[] = KNOWN_KINDS.filter((kind) => kindRow(kind).sensitive);

/** The kinds that hold a part of an account. */
export const ACCOUNT_KINDS: readonly number[] = KNOWN_KINDS.filter((kind) => kindRow(kind).part);
