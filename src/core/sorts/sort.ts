import type { z } from 'zod';
import type { AgentKey } from '../http/agent-key.js';
import type { SignBase } from '../http/signature.js';
import type { Background } from '../kinds/kind.js';
import type { Login } from '../kinds/logins.js';
import type { Company, Meaning } from '../kinds/words.js';
import type { EventTemplate, NostrEvent } from '../nostr/event.js';
import type { Valuable } from '../nostr/valuables.js';
import type { Limits } from '../v0/limits.js';
import type { RequestHead, SigningRequest } from '../v0/request.js';
import type { Signer, SignerCall } from '../v0/signer.js';

/** What a route can do, known without loading its code or touching its device. */
export interface Abilities {
  limits: Limits;
  ciphers: boolean;
  /** Present when the device itself sets the limits, so that the owner cannot raise them. Throws a `Failure`. */
  fits?(request: SigningRequest): void;
}

/** What a rule can see of a request, beside its method and its identity. */
export interface Traits {
  kind?: number;
  peer?: string;
  /** The host and the HTTP method, of a login event or of an HTTP request. */
  login?: Login;
  path?: string;
  /** In lower case. The identity has no part in a request that names one. */
  agentKey?: string;
}

/** How an identity stands to the bunker's own messages. Each answer costs a query. */
export interface Traffic {
  /** Whether the identity is its own transport key. */
  isCarrier(): boolean;
  isClient(pubkey: string): boolean;
}

/** What a review draws on, beside the request. */
export interface ReviewFacts extends Background, Pick<Company, 'nameOf'> {
  now: number;
  /** When the account's relays last confirmed `previous`: `null` if they never have. */
  checkedAt?: number | null;
}

/** The request itself, as a review quotes it. The review makes all of it safe for a terminal. */
export interface Shown {
  sections: ({ title: string; text: string } | { title: string; items: unknown[] })[];
  fields: { label: string; text: string }[];
}

/** What the app is answered with, and the event in that, if there is one. */
export interface Performed {
  result: string;
  event?: NostrEvent;
}

/** The agent key of that name, if the app was given it. */
type GivenKey = (name: string) => AgentKey | undefined;

/** What performing a request can draw on, beside the identity's signer. */
export interface Means {
  now(): number;
  agentSigner(key: AgentKey): Promise<SignBase>;
}

/** One sort of request: all that the path, policy, reviews and the transcript know of it. */
export interface Sort<Request extends RequestHead & { spec: string }, Method extends string> {
  spec: Request['spec'];
  methods: readonly Method[];
  methodOf(request: Request): Method;

  // How it is parsed.

  /** Fills in what an app may leave out of a call. `date` gives the date, in seconds, for one that is `undated`. */
  complete?(params: string[], date: () => number): { params: string[]; undated: boolean };
  /** From a NIP-46 call. `author` is the key that the app says it addresses. Throws a `Failure` if it is malformed. */
  parse(method: Method, params: string[], head: RequestHead, givenKey: GivenKey): { request: Request; author?: string };
  /** What it asks for, apart from its id and its date: the same whenever an app sends it again. */
  substance(request: Request): unknown;
  /** Its result works only once, so two calls that ask for the same cannot share one. */
  singleUse?: boolean;

  // How it is limited.

  /** Throws a `Failure` for what the route cannot take. */
  check(request: Request, route: Abilities & { name: string }): void;
  /** The smallest request with these traits, for asking whether any could pass the limits. */
  smallest(method: Method, traits: Traits, head: RequestHead): Request;
  /** How it would forge or open the bunker's own messages, if it would, in words that follow "it never". */
  intrusion(request: Request, traffic: Traffic): string | undefined;

  // How rules and guards match it.

  /** What follows the colon in a permission such as `sign_event:1`. A `target` is given by a rule's options alone. */
  narrowedBy: 'kinds' | 'peer' | 'target';
  traits(request: Request): Traits;
  /** The requests that a rule covers, given the words for its kinds, its peer or its key. */
  describeScope(method: Method, narrowed: string): string;
  /** Whether the result is private text that the app gets to read. */
  reveals(method: Method): boolean;
  /** The event that it would sign, for the guards that look at events. */
  event?(request: Request): EventTemplate;
  /** What its result is known to hold, for the guards that look at results. */
  holds?(request: Request): Valuable[];
  /** The text that it would send out, in which there must be no secret key. */
  outgoing(request: Request): string;

  // How it is reviewed.

  meaning(request: Request, facts: ReviewFacts): Meaning;
  /** The moment, in milliseconds, from which its result is of no use. */
  lapsesAt?(request: Request): number | undefined;
  shown(request: Request): Shown;

  // How it is recorded.

  /** Its shape in the transcript. Without one, only its traits are kept. */
  kept?: z.ZodType<Request>;
  /** For a sort that is not kept: as much of the request as its record gives back. */
  recall?(method: Method, traits: Traits, head: RequestHead): Request | undefined;

  // How it is performed.

  /** The agent key that it is pinned to. */
  agentKey?(request: Request): AgentKey | undefined;
  /** Whatever the signer gives is checked here, before it becomes a result. */
  perform(request: Request, signer: Signer, call: SignerCall, means: Means): Promise<Performed>;
  /** The request with what its result holds added to it, if the result shows anything that the request did not. */
  inspect?(request: Request, result: string, holdsOurKey: (text: string) => boolean): Request | undefined;
}
