import { Failure } from '../../core/failure.js';
import type { Answer } from '../../core/nip46/message.js';
import { formatRuleCommand } from '../../core/policy/file.js';
import { describeRemembered, ruleFor } from '../../core/policy/remember.js';
import { describeRule, type RuleSpec } from '../../core/policy/rule.js';
import { isAbandoned, type Settled } from '../../core/review/waiting.js';
import { findByRequestId } from '../../core/v0/request.js';
import { changePolicy } from '../apps/policy.js';
import { type Caller, recordedAs } from '../authority/caller.js';
import type { Widening } from '../authority/consent.js';
import type { Uses } from '../parts.js';
import { shortClientRef } from '../store/client-lookup.js';
import { addRule } from '../store/rules.js';
import type { Approvals } from './approvals.js';
import { whatBecameOf } from './outcome.js';
import { watchSettled } from './settled.js';
import {
  hasUnseenWarning,
  type Judging,
  offersWallet,
  reviewOf,
  ruleWouldHelp,
  type Ticket,
  whyOnlyOnce,
} from './ticket.js';

export type OwnerParts = Uses<'store' | 'vault' | 'record' | 'changes' | 'now'> &
  Judging & { approvals: Approvals; caller: Caller };

export interface OwnerDecision {
  /** An approval names the digest that was reviewed. A denial need not. */
  items: {
    id: string;
    digest?: string;
    /** Those of the review that this approver saw, where another surface may have been shown a later one. */
    warnings?: string[];
  }[];
  effect: 'allow' | 'deny';
  /** Also makes a rule for this sort of request, for so many milliseconds or for good. */
  remember?: number | 'always';
  /** With an approval: also marks the app as the owner's wallet. */
  wallet?: boolean;
}

export interface DecisionReport {
  decided: string[];
  /** Those that the decision did not apply to, and those that then failed. */
  failed: { id: string; error: string }[];
  /** Those that were approved and now wait for a device, which can still fail. */
  waiting: string[];
  /** Those that were approved, and ask again because of what their result holds. */
  reopened: string[];
  /** The rules that it made, in words. */
  rules: string[];
  /** The other waiting requests that those rules, or the mark of a wallet, settled. */
  settled: Settled;
  /** Those that were approved when their app had probably stopped waiting. */
  abandoned: string[];
  /** The command that lets the first of those be tried again unasked, if it takes one and a rule can do that. */
  allowCommand: string | null;
}

export const NOT_PENDING =
  'No such request is pending. It may have been decided, expired, revoked or replaced by a retry: see `bunkerd log`.';

/** Why a request that is not pending cannot be decided. */
export function notPending(parts: Parameters<typeof whatBecameOf>[0], id: string): string {
  const outcome = whatBecameOf(parts, id.toUpperCase());
  return outcome ? `No such request is pending any more. ${outcome}` : NOT_PENDING;
}

/** The request that an item names, or why it cannot be decided this way. */
function ticketFor(
  parts: OwnerParts,
  { id, digest, warnings }: OwnerDecision['items'][number],
  { approving, remote }: { approving: boolean; remote: boolean },
): Ticket | string {
  const { approvals } = parts;
  const ticket = approvals.get(id) ?? findByRequestId(approvals.list(), id, ({ request }) => request.id);
  if (ticket) approvals.recheck(ticket);
  if (!ticket?.held || ticket.refused || ticket.state === 'deciding') {
    return notPending(parts, id);
  }
  // The first answer wins. Only what a device is still working on can be called back.
  if (ticket.allowed?.by === 'owner' && !ticket.needsDevice) {
    return notPending(parts, ticket.request.id);
  }
  if (approving && ticket.state === 'signing') return 'That request is already with the signer.';
  // An app can search for a request whose digest starts like another's, so only the whole of one names a request.
  if (digest !== undefined && /^[0-9a-f]{1,63}[.…]*$/i.test(digest)) {
    const show = `\`bunkerd pending ${ticket.request.id}\` shows it`;
    throw new Failure(
      `That digest is too short, so nothing was done. Give it in full, all 64 characters: ${show}.`,
      'usage',
    );
  }
  if ((approving || digest !== undefined) && digest?.toLowerCase() !== ticket.digest) {
    return 'That is not the digest of this request, so nothing was done. Review it again with `bunkerd pending`.';
  }
  const seen = warnings ?? (remote ? undefined : ticket.shownAtTerminal?.warnings);
  if (approving && hasUnseenWarning(ticket, seen)) {
    return 'There is a new warning about this request, so nothing was done. Review it again with `bunkerd pending`.';
  }
  return ticket;
}

function remember(parts: OwnerParts, tickets: Ticket[], { effect, remember: lasting }: OwnerDecision): string[] {
  if (lasting === undefined) return [];
  const { store, record } = parts;
  const now = parts.now();
  const rules = new Map<string, { ticket: Ticket; spec: RuleSpec }>();
  for (const ticket of tickets) {
    const obstacle = effect === 'allow' && whyOnlyOnce(parts, ticket);
    if (obstacle) throw new Failure(obstacle);
    const spec = ruleFor(ticket.request, effect, lasting === 'always' ? null : now + lasting);
    rules.set(JSON.stringify([ticket.client.id, spec]), { ticket, spec });
  }
  return store.commit(() =>
    [...rules.values()].map(({ ticket: { client, identity, verdict, needsDevice }, spec }) => {
      const rule = addRule(store, client.id, spec, now);
      record('rule.add', { client, identity, detail: `rule ${rule.id}: ${describeRule(rule, now)}` });
      const words = describeRule(rule, now);
      if (effect === 'deny') return words;
      if (needsDevice && parts.signers.alwaysAsks(identity))
        return `${words} (this key's signer still needs you for every request)`;
      const outranked = verdict?.effect === 'ask' && verdict.by === 'rule';
      return outranked ? `${words} (rule ${verdict.ruleId} still asks first, until you remove it)` : words;
    }),
  );
}

function checkWalletOffer(tickets: Ticket[], { effect }: OwnerDecision): void {
  if (effect === 'allow' && tickets.every(offersWallet)) return;
  throw new Failure(
    'This request is not about a wallet, so nothing was done. `bunkerd policy guard CLIENT wallet off` marks any app as yours.',
    'usage',
  );
}

function allowCommand(parts: OwnerParts, ticket: Ticket | undefined): string | null {
  if (!ticket || !ruleWouldHelp(parts, ticket)) return null;
  const rule = ruleFor(ticket.request, 'allow', null);
  return `${formatRuleCommand(rule, shortClientRef(parts.store, ticket.client))} --expires 1h`;
}

/** Its answer, or `'reopened'` if it needs the owner again first. */
function nextStop(ticket: Ticket): Promise<Answer | undefined | 'reopened'> {
  return new Promise((resolve, reject) => {
    ticket.onReopen = () => resolve('reopened');
    ticket.done.then(resolve, reject);
  });
}

const LOCKED = 'The vault is locked, so nothing can be approved. Unlock it first: `bunkerd unlock`.';

export function wideningOf(
  parts: OwnerParts,
  decision: OwnerDecision,
): (Widening & { pinned: OwnerDecision }) | undefined {
  const { effect, remember, wallet } = decision;
  if (effect === 'deny') return undefined;
  const found = decision.items.map((item) => ticketFor(parts, item, { approving: true, remote: true }));
  const tickets = [...new Set(found.filter((it) => typeof it !== 'string'))];
  if (tickets.length === 0) throw new Failure(found.find((it) => typeof it === 'string') ?? 'No request was named.');
  if (parts.vault.state !== 'open') throw new Failure(LOCKED, 'locked');
  const items = tickets.map((it) => ({ id: it.request.id, digest: it.digest, warnings: reviewOf(parts, it).warnings }));
  const changes: Widening['changes'] = [];
  for (const { client, identity, request } of tickets) {
    if (remember)
      changes.push(['rule.add', { client, identity, detail: describeRemembered(request, effect, remember) }]);
    if (wallet) changes.push(['guard.off', { client, identity, detail: 'wallet' }]);
  }
  return { act: 'approve', requests: items, terms: { remember, wallet }, changes, pinned: { ...decision, items } };
}

/** Applies the owner's word to exactly the requests that it names. Resolves once that is recorded. */
export async function applyDecision(parts: OwnerParts, decision: OwnerDecision): Promise<DecisionReport> {
  const approving = decision.effect === 'allow';
  const tickets = new Set<Ticket>();
  const failed: DecisionReport['failed'] = [];
  for (const item of decision.items) {
    const found = ticketFor(parts, item, { approving, remote: parts.caller.type !== 'terminal' });
    if (typeof found === 'string') failed.push({ id: item.id, error: found });
    else tickets.add(found);
  }
  if (tickets.size === 0) throw new Failure(failed[0]?.error ?? 'No request was named.');
  if (approving && parts.vault.state !== 'open') throw new Failure(LOCKED, 'locked');

  if (decision.wallet) checkWalletOffer([...tickets], decision);
  const abandoned = approving ? [...tickets].filter((ticket) => isAbandoned(ticket, parts.now())) : [];
  const command = decision.remember === undefined ? allowCommand(parts, abandoned[0]) : null;
  const countSettled = watchSettled(parts);
  const rules = remember(parts, [...tickets], decision);
  if (decision.wallet) {
    // Those that this wakes are judged again only after the approval below.
    for (const { client } of tickets) changePolicy(parts, client, { type: 'guard', guard: 'wallet', on: false });
  }
  const reason = approving ? 'approved by the owner' : 'denied by the owner';
  for (const ticket of tickets) {
    const signer = recordedAs(parts.caller, ticket.request.id);
    const ruling = { decision: decision.effect, by: 'owner', reason, approver: signer } as const;
    if (!ticket.shown) reviewOf(parts, ticket);
    if (approving) ticket.allow(ruling);
    else ticket.refuse(ruling);
  }
  parts.changes.emit('pending');
  if (rules.length > 0) parts.changes.emit('rules');

  // A device may wait minutes for its button, so an approval does not wait for one.
  const goesToDevice = ({ needsDevice }: Ticket) => approving && needsDevice;
  const stops = new Map([...tickets].map((ticket) => [ticket, goesToDevice(ticket) ? undefined : nextStop(ticket)]));
  const settled = await countSettled();
  const reopened: string[] = [];
  for (const [ticket, stop] of stops) {
    const answer = await stop;
    if (answer === 'reopened') reopened.push(ticket.request.id);
    if (typeof answer !== 'object' || !('error' in answer) || answer.error === reason) continue;
    // The app has its error either way, but a request whose end was not written comes back after a restart.
    const error = approving
      ? answer.error
      : `The denial was not recorded, so it may ask again after a restart: ${answer.error}`;
    failed.push({ id: ticket.request.id, error });
  }
  const idOf = ({ request }: Ticket) => request.id;
  return {
    decided: [...tickets].map(idOf),
    failed,
    waiting: [...tickets].filter(goesToDevice).map(idOf),
    reopened,
    rules,
    settled,
    abandoned: abandoned.map(idOf),
    allowCommand: command,
  };
}
