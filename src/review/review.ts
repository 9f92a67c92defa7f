import { eventMeaning, plainMeaning } from '../kinds/meanings.js';
import { count, fullKey, type Meaning, person, type Subject } from '../kinds/words.js';
import type { EventTemplate } from '../nostr/event.js';
import { type CipherRequest, cipherFor, isEncrypt, isSigning, type KeyRequest } from '../request/request.js';
import { formatDuration } from '../text/duration.js';

/** What a request means, for the owner. It never holds the text of a cipher request or of a private message. */
export interface Review {
  summary: string;
  details: string[];
  warnings: string[];
  /** Why policy asked. */
  reason: string;
}

const CLOCK_SKEW_MS = 10 * 60_000;

function cipherMeaning({ method, peer, text, signer }: CipherRequest): Meaning {
  const own = peer === signer.pubkey;
  const [verb, preposition] = isEncrypt(method) ? ['Encrypt', 'to'] : ['Decrypt', 'from'];
  const cipher = cipherFor(method) === 'nip44' ? 'NIP-44' : 'NIP-04';
  return [
    own ? `${verb} your own private data` : `${verb} a message ${preposition} ${person(peer)}`,
    `${count(Buffer.byteLength(text), 'byte')}, ${cipher}.${isEncrypt(method) ? '' : ' The app gets to read it.'}`,
    !own && `The other key is ${fullKey(peer)}`,
  ];
}

function signingMeaning(subject: Subject, now: number): Meaning {
  const ahead = subject.event.created_at * 1000 - now;
  const dated =
    Math.abs(ahead) > CLOCK_SKEW_MS &&
    `Dated ${formatDuration(Math.abs(ahead))} in the ${ahead > 0 ? 'future' : 'past'}.`;
  try {
    return [...eventMeaning(subject), dated];
  } catch {
    // JSON content can be nested deeper than the stack. The owner still gets the content and tags to judge by.
    return [...plainMeaning(subject), dated];
  }
}

/** `previous` is the last event of the same kind that this identity signed, to compare a profile or a list with. */
export function reviewRequest(
  request: KeyRequest,
  { previous, warnings, reason, now }: { previous?: EventTemplate; warnings: string[]; reason: string; now: number },
): Review {
  const [summary, ...details] = isSigning(request)
    ? signingMeaning({ event: request.event_template, self: request.signer.pubkey, previous }, now)
    : cipherMeaning(request);
  return { summary, details: details.flatMap((line) => line || []), warnings, reason };
}
