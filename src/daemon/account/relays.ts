// Which relays are an account's own.

import { Failure } from '../../core/failure.js';
import { normalizeRelayUrl, parseRelayList } from '../../net/url.js';
import type { Store } from '../store/store.js';
import { newestVersion } from '../store/versions.js';

const RELAY_LIST = 10_002;
const MAX_RELAYS = 16;
const MAX_OFFERED = 10;

/** The relays that the owner typed, in one spelling and once each. */
export function parseRelays(texts: string[]): string[] {
  const urls = parseRelayList(texts);
  if (urls.length <= MAX_RELAYS) return urls;
  throw new Failure(`A key can have ${MAX_RELAYS} relays, and these are ${urls.length}. Name fewer.`, 'usage');
}

function usable(text: string): string[] {
  try {
    return [normalizeRelayUrl(text)];
  } catch {
    return [];
  }
}

/** The usable relays in the account's relay list that are not among its `own`: first those that it writes to. */
export function listedRelays(store: Store, identity: string, own: string[]): string[] {
  const tags = newestVersion(store, identity, { kind: RELAY_LIST, d: '' })?.template.tags ?? [];
  const entries = tags.filter(([name]) => name === 'r');
  const ordered = [...entries.filter((tag) => tag[2] !== 'read'), ...entries.filter((tag) => tag[2] === 'read')];
  const urls = new Set(ordered.flatMap(([, url = '']) => usable(url)));
  return [...urls].filter((url) => !own.includes(url)).slice(0, Math.min(MAX_OFFERED, MAX_RELAYS - own.length));
}
