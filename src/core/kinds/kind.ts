import type { EventTemplate } from '../nostr/event.js';
import type { Company, Meaning } from './words.js';

/** What is known of the account that an event is for. */
export interface Background {
  /** The newest known version at the event's address, when it is a profile or a list. */
  previous?: EventTemplate;
  /** The key was made here, so it has no past that we have not seen. */
  madeHere?: boolean;
  /** One of the account's own relays has answered. */
  synced?: boolean;
  /** The kinds of the account's own profiles, lists and wallet events that the event names by id. */
  namedKinds?: number[];
}

/** An event, and what its meaning depends on. */
export interface Occasion extends Background, Company {
  event: EventTemplate;
}

/** A guard's warning about an event, if it has one. It goes to the app and the transcript, so it quotes nothing. */
export type Check = (event: EventTemplate, facts: Background & { now: number }) => string | undefined;

/** The guards whose check depends on the kind. */
export type KindGuard = 'lists' | 'profile' | 'deletion' | 'vanish' | 'login' | 'wallet';

/** The parts of an account. Each version of a profile or a list is kept, to compare the next one with. */
export type Part = 'profile' | 'list' | 'wallet' | 'ecash';

export interface LoginKind {
  /** The tag that names its host. */
  hostTag: string;
  /** It also names an HTTP method. */
  httpMethod?: boolean;
  /** It may name several hosts. */
  severalHosts?: boolean;
  /** Whether this one is ordinary though it names no host, and so works at every one. */
  mayNameNoHost?(event: EventTemplate): boolean;
  /** How many seconds after its date servers refuse it, whatever its `expiration`. */
  lifetime?: number;
}

/** All that bunkerd knows of one event kind. */
export interface Kind {
  /** What it is for, in words that follow "signing". Kinds that a rule would name together share a name. */
  name?: string;
  /** Its words in a review. */
  words?: string | ((occasion: Occasion) => Meaning);
  /** One bad event can destroy data, move money or log in elsewhere. An allow rule must name it. */
  sensitive?: boolean;
  /** The part of the account that it holds, which is synced, and which a deletion must not take away unasked. */
  part?: Part;
  /** What one version of a profile or a list is called, such as "Follow list". */
  title?: string;
  /** How much one version of a profile or a list holds, as a number and in words. */
  measure?(event: EventTemplate): { entries: number; size: string };
  guards?: Partial<Record<KindGuard, Check>>;
  /** It takes away the events that it names. */
  deletes?: boolean;
  login?: LoginKind;
  /** It is a private message before encryption, so the transcript keeps nothing of it. */
  plaintext?: boolean;
  /** NIP-59 dates it up to two days back, to hide when it was written. */
  backdated?: boolean;
}
