// The words for what others fetch on the strength of your key: sites, repositories and encryption keys.

import { tagValues } from '../nostr/event.js';
import type { Occasion } from './kind.js';
import { titled } from './posts.js';
import type { Meaning } from './words.js';
import { count, fullKey, listed } from './words.js';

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
