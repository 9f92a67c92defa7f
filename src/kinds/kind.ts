import type { EventTemplate } from '../nostr/event.js';
import type { Meaning } from './words.js';

/** An event, and what its meaning depends on. */
export interface Occasion {
  event: EventTemplate;
  /** The identity that would sign. */
  self: string;
  /** The last event of this kind that the identity signed here. */
  previous: EventTemplate | undefined;
}

/** A guard's warning about an event, if it has one. It goes to the app and the transcript, so it quotes nothing. */
export type Check = (event: EventTemplate, previous: EventTemplate | undefined) => string | undefined;

/** The guards whose check depends on the kind. */
export type KindGuard = 'lists' | 'profile' | 'deletion' | 'vanish';

/** All that bunkerd knows of one event kind. */
export interface Kind {
  /** What it is for, in words that follow "signing". Kinds that a rule would name together share a name. */
  name?: string;
  /** Its words in a review. */
  words?: string | ((occasion: Occasion) => Meaning);
  /** One bad event can destroy data, move money or log in elsewhere. An allow rule must name it. */
  sensitive?: boolean;
  /** Each version is kept, as the `previous` of the next. */
  compared?: boolean;
  guards?: Partial<Record<KindGuard, Check>>;
  /** For a login: the tag that names its host, and whether it also names an HTTP method. */
  login?: { hostTag: string; httpMethod?: boolean };
  /** It is a private message before encryption, so the transcript keeps nothing of it. */
  plaintext?: boolean;
  /** NIP-59 dates it up to two days back, to hide when it was written. */
  backdated?: boolean;
}
