import { decode } from 'nostr-tools/nip19';
import { Failure } from '../failure.js';
import { unquote } from '../text/words.js';
import { isHex32 } from './event.js';

/** A public key as the owner gives it, `npub` or hex, in hex. The error never repeats the text: it may be a secret. */
export function parsePubkey(text: string): string {
  const key = unquote(text)
    .toLowerCase()
    .replace(/^(?:web\+)?nostr:(?:\/\/)?/, '');
  if (isHex32(key)) return key;
  if (key.startsWith('nsec1'))
    throw new Failure('That is a secret key. Give the public key (npub1…) instead.', 'usage');
  try {
    const decoded = decode(key);
    if (decoded.type === 'npub' && isHex32(decoded.data)) return decoded.data;
    if (decoded.type === 'nprofile') return decoded.data.pubkey;
  } catch {
    // Reported below, with every other wrong form.
  }
  throw new Failure('That is not a public key. Give an npub or 64 hex digits, and check it for typos.', 'usage');
}
