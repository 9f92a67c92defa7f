// A request, from the moment that it is understood until it is answered. This file is pure: `next` is its only change.
//
//   new ──→ asking ──→ signing ──→ performed        and from any of them, until it is recorded: refused
//    ├────→ locked ──────↑ │
//    └───────────────────↑ └──→ asking, if what was approved or allowed turns out to be something else
import type { Background } from '../../core/kinds/kind.js';
import { dependsOnAccount } from '../../core/kinds/table.js';
import { eventId } from '../../core/nostr/event.js';
import type { Decision } from '../../core/policy/decide.js';
import type { GuardName } from '../../core/policy/guards.js';
import { lapseWarnings, type Review, reviewRequest } from '../../core/review/review.js';
import type { Performed, ReviewFacts } from '../../core/sorts/sort.js';
import { type KeyRequest, kindOf, sortOf } from '../../core/sorts/table.js';
import { approvalDigest, canonicalJson, type ReviewContext } from '../../core/v0/request.js';
import type { ReturnAddress } from '../relays/envelope.js';
import type { Client } from '../store/clients.js';
import type { Identity } from '../store/identities.js';
import type { RequestOutcome } from '../transcript/transcript.js';

export type Ruling = Pick<RequestOutcome, 'decision' | 'by' | 'reason' | 'ruleId' | 'approver'>;

/** Policy's word on a request. `holdsSecret` is true even with that guard off, since no record may keep the secret. */
export type Grounds = Pick<Decision, 'effect' | 'by' | 'ruleId' | 'guards' | 'heeded'> & { holdsSecret: boolean };

/** What came of giving a request to its signer. */
export type Work = Performed | { error: string };

export type State =
  | { name: 'new' }
  /** `asking` waits for the owner. `locked` is allowed by a rule, and waits for the vault. */
  | { name: 'asking' | 'locked'; grounds: Grounds; review: Review }
  /** It has no review if it never had to wait. */
  | { name: 'signing'; grounds: Grounds; review?: Review; ruling: Ruling }
  | { name: 'performed'; grounds: Grounds; review?: Review; ruling: Ruling; work: Work }
  /** It has a review only if that is what the owner answered. */
  | { name: 'refused'; grounds?: Grounds; review?: Review; ruling: Ruling };

export type Ticket<In extends State = State> = Readonly<{
  request: KeyRequest;
  digest: string;
  /** As they were when it was asked, or loaded. */
  client: Client;
  identity: Identity;
  /** One for the request, and one for each repeat of it. */
  addresses: readonly ReturnAddress[];
  /** How many of those are past being sent an `auth_url`. */
  linked: number;
  createdAt: number;
  expiresAt: number;
  /** When the app last asked for it, and so began to wait. */
  askedAt: number;
  /** The app gave it no date, so the date is ours. */
  undated: boolean;
  /** The guards that have objected. What calms one may be a stale copy, so no rule releases it while they are on. */
  heldBy: readonly GuardName[];
  /** Its last few reviews before this one, newest first, to tell someone who answers one of them what has changed. */
  earlier: readonly ({ digest: string } & Pick<Review, 'summary' | 'warnings'>)[];
  /** The owner asked for it, by `key restore`. It has no app to answer, and ends with their command. */
  restores?: { version: number; warnings: string[] };
  state: In;
}>;

/** How things stand as a request is judged. */
export interface Facts {
  verdict: Decision & Grounds & { background: Background; guardsOff: readonly GuardName[] };
  vaultOpen: boolean;
  /** Another version of the same list is with the signer, so this one would have to wait for that. */
  queued?: boolean;
  /** Asked for only if there is a review to write. */
  forReview(): Omit<ReviewFacts, keyof Background>;
}

export type Step =
  /** With `answering`, the owner is about to decide, so no rule decides for them. */
  | { type: 'judged'; facts: Facts; answering?: boolean }
  /** An approval counts only with the digest of the review as it stands. */
  | { type: 'answered'; ruling: Ruling; digest: string | undefined }
  | { type: 'refused'; ruling: Ruling }
  /** The app has asked again, or shown that it still waits. */
  | { type: 'repeated'; address?: ReturnAddress; askedAt: number }
  | { type: 'linked' }
  /** Its result holds more than was known, and is thrown away. `request` says what. */
  | { type: 'revealed'; request: KeyRequest }
  /** `guards` are those, all off, that object to what the result holds. */
  | { type: 'performed'; work: Work; guards?: GuardName[] }
  | { type: 'restarted' };

const MAX_EARLIER = 8;

const WALLET_OFFER =
  'If this app is your wallet, mark it as that, and it will not ask about this again: use the button on the page, press w in the TUI, or add --wallet to `bunkerd approve`.';
export const SAME_KEY_ADVICE =
  'This app takes the transport key for your key. If it misbehaves, pair it again with --same-key.';
export const NEWER_VERSION =
  'A newer version has appeared since the review. Run the command again, to compare with that one.';

export const denial = (by: Ruling['by'], reason: string): Ruling => ({ decision: 'deny', by, reason });

/** The key that asked: the client's own, or one of a token's. */
export const askerOf = ({ request }: Ticket): string => request.review_context.client_pubkey;

/** The same object through all of a request's steps, to key a weak collection by. */
export const handleOf = ({ request }: Ticket): object => request.signer;

/** Whether it is for a device to sign, which can take minutes. An agent key is in the vault, whatever the route. */
export const needsDevice = ({ identity, request }: Ticket): boolean =>
  identity.route !== 'local' && !sortOf(request).agentKey?.(request);

export const isOver = ({ state }: Ticket): boolean => state.name === 'performed' || state.name === 'refused';

export const rulingOn = ({ state }: Ticket): Ruling | undefined => ('ruling' in state ? state.ruling : undefined);

/** Whether it waits because of the guard that is off for the owner's wallet. */
export const offersWallet = ({ heeded }: Grounds): boolean => heeded.includes('wallet');

/** Whether this is its digest, or was before its review changed. */
export const hasHadDigest = (ticket: Ticket, digest: string | undefined): boolean =>
  ticket.digest === digest || ticket.earlier.some((it) => it.digest === digest);

type Asked = Pick<Ticket, 'request' | 'client' | 'identity' | 'addresses' | 'createdAt' | 'expiresAt'>;

export const newTicket = (asked: Asked & Partial<Pick<Ticket, 'askedAt' | 'undated' | 'restores'>>): Ticket => ({
  request: asked.request,
  digest: approvalDigest(asked.request),
  client: asked.client,
  identity: asked.identity,
  addresses: asked.addresses,
  linked: 0,
  createdAt: asked.createdAt,
  expiresAt: asked.expiresAt,
  askedAt: asked.askedAt ?? asked.createdAt,
  undated: asked.undated ?? false,
  heldBy: [],
  earlier: [],
  restores: asked.restores,
  state: { name: 'new' },
});

function groundsOf({ effect, by, ruleId, guards, heeded, holdsSecret }: Grounds): Grounds {
  return { effect, by, ruleId, guards, heeded, holdsSecret };
}

function rulingOf({ effect, by, reason, ruleId }: Decision): Ruling {
  const decision = effect === 'allow' ? 'allow' : 'deny';
  return { decision, by: by === 'guard' || by === 'error' ? by : 'rule', reason, ruleId };
}

function refuse(ticket: Ticket, ruling: Ruling): Ticket {
  const { state } = ticket;
  return { ...ticket, state: { name: 'refused', ruling, grounds: state.name === 'new' ? undefined : state.grounds } };
}

function comparison({ request }: Ticket, { previous, namedKinds, synced }: Background): ReviewContext['compared_with'] {
  const event = previous && eventId(request.signer.pubkey, previous);
  const kinds = namedKinds?.length ? namedKinds.toSorted((a, b) => a - b) : undefined;
  return event || kinds || synced ? { event, kinds, synced: synced || undefined } : undefined;
}

/**
 * Brings its review up to date. All that the review rests on goes into the request, and so into the digest. The words
 * are written anew only when that changes, so that everyone who approves a digest has read the same.
 */
function reviewed(ticket: Ticket, { verdict, forReview }: Facts, reason: string): { ticket: Ticket; review: Review } {
  const { request, restores, state } = ticket;
  const facts = { ...verdict.background, ...forReview() };
  const warnings = [
    ...verdict.warnings,
    ...(offersWallet(verdict) ? [WALLET_OFFER] : []),
    ...(ticket.client.needsSameKey ? [SAME_KEY_ADVICE] : []),
    ...(restores?.warnings ?? []),
  ];
  const all = [...warnings, ...lapseWarnings(request, facts.now)];
  const review_context: ReviewContext = {
    ...request.review_context,
    warnings: all.length > 0 ? all : undefined,
    compared_with: comparison(ticket, verdict.background),
  };
  const last = state.name === 'new' ? undefined : state.review;
  if (last && canonicalJson(review_context) === canonicalJson(request.review_context)) {
    return { ticket, review: last.reason === reason ? last : { ...last, reason } };
  }
  const review = reviewRequest(request, { ...facts, warnings, reason });
  if (last && last.summary !== review.summary) review.details.push(`This has changed. It was: ${last.summary}`);
  const former = last ? [{ digest: ticket.digest, summary: last.summary, warnings: last.warnings }] : [];
  const changed = { ...request, review_context };
  const earlier = [...former, ...ticket.earlier].slice(0, MAX_EARLIER);
  return { ticket: { ...ticket, request: changed, digest: approvalDigest(changed), earlier }, review };
}

/** For a request that nobody has allowed yet, or whose leave has been taken back. */
function judgeAfresh(before: Ticket, facts: Facts): Ticket {
  const { verdict, vaultOpen } = facts;
  const { request, restores, state } = before;
  const heldBy = [...new Set([...before.heldBy, ...verdict.heeded])].filter((it) => !verdict.guardsOff.includes(it));
  const isHeld = verdict.effect === 'allow' && heldBy.length > 0;
  const allowed = verdict.effect === 'allow' && !isHeld;
  const grounds = groundsOf(isHeld ? { ...verdict, effect: 'ask', by: 'guard', ruleId: null } : verdict);
  if (allowed && vaultOpen && state.name === 'new' && !facts.queued && !needsDevice(before)) {
    return { ...before, state: { name: 'signing', grounds, ruling: rulingOf(verdict) } };
  }
  const when = dependsOnAccount(kindOf(request)) ? 'before our copy of the account changed' : 'to it earlier';
  const reason = isHeld ? `a guard objected ${when}` : verdict.reason;
  const { ticket, review } = reviewed(
    before,
    facts,
    restores ? `you are restoring version ${restores.version}` : reason,
  );
  if (allowed && vaultOpen)
    return { ...ticket, heldBy, state: { name: 'signing', grounds, review, ruling: rulingOf(verdict) } };
  return { ...ticket, heldBy, state: { name: allowed ? 'locked' : 'asking', grounds, review } };
}

function judged(ticket: Ticket, facts: Facts, answering = false): Ticket {
  const { state } = ticket;
  const { verdict } = facts;
  if (answering && state.name === 'asking' && verdict.by === 'rule' && verdict.effect !== 'ask') {
    return judgeAfresh(ticket, { ...facts, verdict: { ...verdict, ...state.grounds, reason: state.review.reason } });
  }
  if (verdict.effect === 'deny') {
    return { ...ticket, state: { name: 'refused', ruling: rulingOf(verdict), grounds: groundsOf(verdict) } };
  }
  if (state.name !== 'signing' && state.name !== 'performed') return judgeAfresh(ticket, facts);

  // It is on its way, and keeps its place only while what let it through still holds.
  if (state.ruling.by === 'owner') {
    const { compared_with } = ticket.request.review_context;
    if (canonicalJson(comparison(ticket, verdict.background)) === canonicalJson(compared_with)) return ticket;
  } else if (verdict.effect === 'allow') {
    return { ...ticket, state: { ...state, grounds: groundsOf(verdict), ruling: rulingOf(verdict) } };
  } else if (verdict.by !== 'guard') {
    return refuse(ticket, denial('rule', 'the rules changed before this was signed: send it again'));
  }
  if (ticket.restores) return refuse(ticket, denial('guard', NEWER_VERSION));
  if (state.name === 'signing') return judgeAfresh(ticket, facts);
  return refuse(ticket, denial('guard', 'the account changed before this was released: send it again'));
}

function answered(ticket: Ticket, ruling: Ruling, digest: string | undefined): Ticket {
  const { state } = ticket;
  if (state.name === 'new' || state.name === 'refused') return ticket;
  const { grounds, review } = state;
  if (ruling.decision === 'deny') {
    const seen = (digest ?? ticket.digest) === ticket.digest ? review : undefined;
    return { ...ticket, state: { name: 'refused', grounds, review: seen, ruling } };
  }
  const fits = (state.name === 'asking' || state.name === 'locked') && digest === ticket.digest;
  return fits ? { ...ticket, state: { name: 'signing', grounds, review, ruling } } : ticket;
}

/** The request after one step. A step that does not apply gives back the very same ticket. */
export function next(ticket: Ticket, step: Step): Ticket {
  const { state, addresses } = ticket;
  if (step.type === 'repeated') {
    const { address } = step;
    const isNew = address && !addresses.some(({ messageId }) => messageId === address.messageId);
    const askedAt = Math.max(ticket.askedAt, step.askedAt);
    return { ...ticket, askedAt, addresses: isNew ? [...addresses, address] : addresses };
  }
  if (state.name === 'refused') return ticket;
  switch (step.type) {
    case 'judged':
      return judged(ticket, step.facts, step.answering);
    case 'answered':
      return answered(ticket, step.ruling, step.digest);
    case 'refused':
      return refuse(ticket, step.ruling);
    case 'linked':
      return { ...ticket, linked: addresses.length };
    case 'revealed': {
      if (state.name !== 'signing') return ticket;
      const { request } = step;
      return { ...ticket, request, digest: approvalDigest(request), earlier: [], state: { name: 'new' } };
    }
    case 'performed': {
      if (state.name !== 'signing') return ticket;
      const grounds = step.guards ? { ...state.grounds, guards: step.guards } : state.grounds;
      return {
        ...ticket,
        state: { name: 'performed', grounds, review: state.review, ruling: state.ruling, work: step.work },
      };
    }
    case 'restarted': {
      // An `auth_url` may have left just before the end.
      const linked = addresses.length;
      if (state.name !== 'signing') return { ...ticket, linked };
      // Leave to sign does not outlast its run: it may have been taken back when the disk could not store that.
      const { grounds, review, ruling } = state;
      const name = ruling.by === 'owner' ? 'asking' : 'locked';
      return { ...ticket, linked, state: review ? { name, grounds, review } : { name: 'new' } };
    }
  }
}
