import { Failure } from '../failure.js';
import type { Answer } from '../nip46/message.js';
import { approvalDigest } from '../request/digest.js';
import { isSigning, type KeyRequest } from '../request/request.js';
import { type Review, reviewRequest } from '../request/review.js';
import { type Client, getClient } from '../store/clients.js';
import { getIdentity, type Identity } from '../store/identities.js';
import type { RequestOutcome } from '../store/transcript.js';
import type { Core } from './core.js';
import type { ReturnAddress } from './envelope.js';
import type { Verdict } from './judge.js';
import { SAME_KEY_ADVICE } from './key-request.js';

export type Ruling = Pick<RequestOutcome, 'decision' | 'by' | 'reason' | 'ruleId'>;

export const denial = (by: Ruling['by'], reason: string): Ruling => ({ decision: 'deny', by, reason });

/** `asking` waits for the owner, `locked` is allowed but waits for the vault, and `signing` is with the signer. */
export type TicketState = 'deciding' | 'asking' | 'locked' | 'signing';

/** What is stored of a request that has to wait. */
interface Stored {
  request: KeyRequest;
  clientId: number;
  addresses: ReturnAddress[];
  createdAt: number;
  expiresAt: number;
}

/** A request to use an identity's key, from the moment that it is understood until it is answered. */
export class Ticket {
  readonly digest: string;
  state: TicketState = 'deciding';
  /** Whether it is counted as pending and stored, to outlive a restart. */
  held = false;
  /** Policy's latest word on it. */
  verdict: Verdict | undefined;
  /** The review, once the owner has been shown one. */
  review: Review | undefined;
  /** Set when it is revoked, expired or locked out. From then on nothing is released. */
  cancelled: Ruling | undefined;
  /** Gives back the use of a rule that was set aside for it. */
  unreserve: (() => void) | undefined;
  /** Settles when the answer is recorded. */
  done: Promise<Answer | undefined> = Promise.resolve(undefined);
  readonly #abort = new AbortController();
  #wake: ((ruling: Ruling | undefined) => void) | undefined;

  constructor(
    readonly request: KeyRequest,
    readonly client: Client,
    readonly identity: Identity,
    readonly addresses: ReturnAddress[],
    readonly createdAt: number,
    readonly expiresAt: number,
  ) {
    this.digest = approvalDigest(request);
  }

  get signal(): AbortSignal {
    return this.#abort.signal;
  }

  judged(verdict: Verdict): Verdict {
    const said = (it?: Verdict) => [it?.reason, it?.warnings].join();
    if (this.review && verdict.effect === 'ask' && said(verdict) !== said(this.verdict)) this.review = undefined;
    this.verdict = verdict;
    return verdict;
  }

  /** Resolves to the owner's ruling, or to `undefined` when something has changed and it must be judged again. */
  wait(state: 'asking' | 'locked'): Promise<Ruling | undefined> {
    this.state = state;
    return new Promise((resolve) => {
      this.#wake = resolve;
    });
  }

  wake(ruling?: Ruling): void {
    if (ruling) this.state = ruling.decision === 'allow' ? 'signing' : 'deciding';
    this.#wake?.(ruling);
    this.#wake = undefined;
  }

  cancel(ruling: Ruling): void {
    this.cancelled ??= ruling;
    this.#abort.abort(new Failure(this.cancelled.reason));
    this.wake();
  }
}

/** The review to show the owner. It is kept on the ticket, so that the transcript gets the one that was shown. */
export function reviewOf({ store, judge, now }: Core, ticket: Ticket): Review {
  const { request, verdict } = ticket;
  ticket.review ??= reviewRequest(request, {
    previous: isSigning(request) ? judge.previous(request.signer.pubkey, request.event_template.kind) : undefined,
    warnings: [
      ...(verdict?.warnings ?? []),
      ...(getClient(store, ticket.client.id)?.needsSameKey ? [SAME_KEY_ADVICE] : []),
    ],
    reason: verdict?.reason ?? '',
    now: now(),
  });
  return ticket.review;
}

/** Encrypted, because a request may hold the plaintext of a message. */
export function sealTicket({ vault }: Core, { request, client, addresses, createdAt, expiresAt }: Ticket): Uint8Array {
  const stored: Stored = { request, clientId: client.id, addresses, createdAt, expiresAt };
  return vault.seal('pending', request.id, Buffer.from(JSON.stringify(stored)));
}

/** The stored requests, oldest first. `ticket` is missing where the client or identity no longer exists. */
export function storedTickets({ store, vault }: Core): { id: string; ticket?: Ticket }[] {
  const rows = store.sql<{ id: string; sealed: Uint8Array }>('SELECT id, sealed FROM pending ORDER BY rowid').all();
  return rows.map(({ id, sealed }) => {
    const stored: Stored = JSON.parse(Buffer.from(vault.open('pending', id, sealed)).toString());
    const client = getClient(store, stored.clientId);
    const identity = getIdentity(store, stored.request.signer.pubkey);
    if (!client || !identity) return { id };
    const ticket = new Ticket(stored.request, client, identity, stored.addresses, stored.createdAt, stored.expiresAt);
    ticket.held = true;
    return { id, ticket };
  });
}
