import { Failure } from '../../core/failure.js';
import type { Answer } from '../../core/nip46/message.js';
import { whyNotRemembered } from '../../core/policy/remember.js';
import { isOutdated, type Review, reviewRequest } from '../../core/review/review.js';
import type { ReviewFacts } from '../../core/sorts/sort.js';
import { type KeyRequest, methodOf, sortOf } from '../../core/sorts/table.js';
import { approvalDigest } from '../../core/v0/request.js';
import type { Signers } from '../keys/signers.js';
import type { Uses } from '../parts.js';
import type { ReturnAddress } from '../relays/envelope.js';
import { claimedName, getAccount } from '../store/accounts.js';
import { type Client, getClient } from '../store/clients.js';
import { getIdentity, type Identity } from '../store/identities.js';
import { listPending } from '../store/requests.js';
import type { RequestOutcome } from '../transcript/transcript.js';
import type { Judge, Verdict } from './judge.js';
import { SAME_KEY_ADVICE } from './key-request.js';

export type Ruling = Pick<RequestOutcome, 'decision' | 'by' | 'reason' | 'ruleId' | 'approver'>;

export const denial = (by: Ruling['by'], reason: string): Ruling => ({ decision: 'deny', by, reason });

export function rulingOf({ effect, by, reason, ruleId }: Verdict): Ruling {
  return {
    decision: effect === 'allow' ? 'allow' : 'deny',
    by: by === 'guard' || by === 'error' ? by : 'rule',
    reason,
    ruleId,
  };
}

/** `asking` waits for the owner, `locked` is allowed but waits for the vault, and `signing` is with the signer. */
export type TicketState = 'deciding' | 'asking' | 'locked' | 'signing';

/** What is stored of a request that has to wait. */
interface Stored {
  request: KeyRequest;
  clientId: number;
  addresses: ReturnAddress[];
  createdAt: number;
  expiresAt: number;
  undated?: boolean;
  askedAt?: number;
}

/** A request to use an identity's key, from the moment that it is understood until it is answered. */
export class Ticket {
  digest: string;
  state: TicketState = 'deciding';
  /** Whether it is counted as pending and stored, to outlive a restart. */
  held = false;
  /** The app gave it no date, so the date is ours. */
  undated = false;
  /** When the app last asked for it, and so began to wait. */
  askedAt: number;
  /** Policy's latest word on it. */
  verdict: Verdict | undefined;
  /** Its review, while that is up to date. */
  review: Review | undefined;
  /** The review that the owner was last shown. */
  shown: Review | undefined;
  /** The last that a terminal was shown. An open page reads each new one, which tells the terminal nothing. */
  shownAtTerminal: Review | undefined;
  /** How many of its addresses are past being sent an `auth_url`. */
  linked = 0;
  /** It waits for the owner even if a rule would now allow it. */
  keepsAsking = false;
  /** By a rule, or by the owner. */
  allowed: Ruling | undefined;
  /** It outranks `allowed`, and is final: a request can be refused until the moment that it is recorded. */
  refused: Ruling | undefined;
  /** Gives back the use of a rule that was set aside for it. */
  unreserve: (() => void) | undefined;
  /** Settles when the answer is recorded. */
  done: Promise<Answer | undefined> = Promise.resolve(undefined);
  wake: () => void = () => {};
  /** Called when it turns out to need the owner after it was allowed. */
  onReopen: () => void = () => {};
  readonly #abort = new AbortController();

  constructor(
    public request: KeyRequest,
    readonly client: Client,
    readonly identity: Identity,
    readonly addresses: ReturnAddress[],
    readonly createdAt: number,
    readonly expiresAt: number,
  ) {
    this.digest = approvalDigest(request);
    this.askedAt = createdAt;
  }

  /** The key that asked: the client's own, or one of a token's. */
  get asker(): string {
    return this.request.review_context.client_pubkey;
  }

  /** Whether it is for a device to sign, which can take minutes. An agent key is in the vault, whatever the route. */
  get needsDevice(): boolean {
    return this.identity.route !== 'local' && !sortOf(this.request).agentKey?.(this.request);
  }

  get signal(): AbortSignal {
    return this.#abort.signal;
  }

  /** Resolves when it has been decided, or must be judged again. */
  wait(state: 'asking' | 'locked'): Promise<void> {
    this.state = state;
    return new Promise((resolve) => {
      this.wake = resolve;
    });
  }

  allow(ruling: Ruling, unreserve?: () => void): void {
    this.allowed = ruling;
    this.unreserve = unreserve;
    this.state = 'signing';
    this.wake();
  }

  /** Takes back its leave, because its result shows that it asks for more than it seemed to. */
  reopen(request: KeyRequest): void {
    this.unreserve?.();
    this.request = request;
    this.digest = approvalDigest(request);
    this.state = 'deciding';
    this.allowed = this.unreserve = this.review = this.shown = this.shownAtTerminal = undefined;
    this.onReopen();
  }

  refuse(ruling: Ruling): void {
    this.refused ??= ruling;
    this.#abort.abort(new Failure(this.refused.reason));
    this.wake();
  }
}

export interface Judging {
  judge: Judge;
  signers: Pick<Signers, 'alwaysAsks'>;
}

export type ReviewParts = Uses<'store' | 'now'> & { judge: Judge };

/** Asks policy afresh. A review that it would now put differently is dropped, unless the owner has acted on it. */
export function judgeTicket({ judge, signers }: Judging, ticket: Ticket): Verdict {
  let verdict = judge.judge(ticket.request, ticket.client, { alwaysAsk: signers.alwaysAsks(ticket.identity) });
  if (ticket.keepsAsking && verdict.effect === 'allow') {
    const reason = 'a guard objected before our copy of the account changed';
    verdict = { ...verdict, effect: 'ask', by: 'guard', reason, ruleId: null };
  }
  const said = (it?: Verdict) => [it?.reason, it?.warnings].join();
  const undecided = verdict.effect === 'ask' && !ticket.allowed && !ticket.refused;
  if (undecided && said(verdict) !== said(ticket.verdict)) ticket.review = undefined;
  ticket.verdict = verdict;
  return verdict;
}

const WALLET_OFFER =
  'If this app is your wallet, mark it as that, and it will not ask about this again: use the button on the page, press w in the TUI, or add --wallet to `bunkerd approve`.';

/** Whether it waits because of the guard that is off for the owner's wallet. */
export const offersWallet = ({ verdict }: Ticket): boolean => verdict?.heeded.includes('wallet') ?? false;

/** What a review of this request draws on. */
export const reviewFacts = ({ store, judge, now }: ReviewParts, request: KeyRequest): ReviewFacts => ({
  ...judge.background(request),
  checkedAt: getAccount(store, request.signer.pubkey)?.checkedAt ?? null,
  nameOf: (pubkey) => claimedName(store, pubkey),
  now: now(),
});

/** The review to show the owner. It is kept on the ticket, so that the transcript gets the one that was shown. */
export function reviewOf(parts: ReviewParts, ticket: Ticket): Review {
  const { store, now } = parts;
  const { request, verdict } = ticket;
  if (ticket.review && ticket.state !== 'signing' && isOutdated(ticket.review, request, now()))
    ticket.review = undefined;
  ticket.review ??= reviewRequest(request, {
    ...reviewFacts(parts, request),
    warnings: [
      ...(verdict?.warnings ?? []),
      ...(offersWallet(ticket) ? [WALLET_OFFER] : []),
      ...(getClient(store, ticket.client.id)?.needsSameKey ? [SAME_KEY_ADVICE] : []),
    ],
    reason: verdict?.reason ?? '',
  });
  ticket.shown = ticket.review;
  return ticket.review;
}

/** Whether policy warns of something that the owner's review did not. */
export const hasUnseenWarning = ({ verdict, shown }: Ticket, seen = shown?.warnings): boolean =>
  seen !== undefined && (verdict?.warnings ?? []).some((warning) => !seen.includes(warning));

/** Why an approval of it cannot be remembered, if it cannot. */
export const whyOnlyOnce = (
  { judge, now }: Omit<ReviewParts, 'store'>,
  { request, client }: Ticket,
): string | undefined => whyNotRemembered(request, judge.rules(client, methodOf(request)), now());

/** Whether remembering an approval of it would let the app's next try through unasked. */
export const ruleWouldHelp = (parts: Omit<ReviewParts, 'store'> & Judging, ticket: Ticket): boolean =>
  ticket.verdict?.by === 'default' &&
  ticket.verdict.heeded.length === 0 &&
  !(ticket.needsDevice && parts.signers.alwaysAsks(ticket.identity)) &&
  !whyOnlyOnce(parts, ticket);

/** Encrypted, because a request may hold the plaintext of a message. */
export function sealTicket(
  { vault }: Uses<'vault'>,
  { request, client, addresses, createdAt, expiresAt, undated, askedAt }: Ticket,
): Uint8Array {
  const stored: Stored = { request, clientId: client.id, addresses, createdAt, expiresAt, undated, askedAt };
  return vault.seal('pending', request.id, Buffer.from(JSON.stringify(stored)));
}

/** The stored requests, oldest first. `ticket` is missing where the client or identity no longer exists. */
export function storedTickets({ store, vault }: Uses<'store' | 'vault'>): { id: string; ticket?: Ticket }[] {
  return listPending(store).map(({ id, sealed }) => {
    const stored: Stored = JSON.parse(Buffer.from(vault.open('pending', id, sealed)).toString());
    const client = getClient(store, stored.clientId);
    const identity = getIdentity(store, stored.request.signer.pubkey);
    if (!client || !identity) return { id };
    const ticket = new Ticket(stored.request, client, identity, stored.addresses, stored.createdAt, stored.expiresAt);
    ticket.held = true;
    ticket.linked = stored.addresses.length;
    ticket.undated = stored.undated ?? false;
    ticket.askedAt = stored.askedAt ?? stored.createdAt;
    return { id, ticket };
  });
}
