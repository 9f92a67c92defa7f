// The owner's word on requests that wait, from whatever surface, and what they are told of it.
import { Failure } from '../../core/failure.js';
import { formatRuleCommand } from '../../core/policy/file.js';
import { describeRemembered, ruleFor, whyNotRemembered } from '../../core/policy/remember.js';
import { describeRule } from '../../core/policy/rule.js';
import { approverLabel } from '../../core/records/row.js';
import { ago, isAbandoned, type Settled } from '../../core/review/waiting.js';
import { methodOf } from '../../core/sorts/table.js';
import { visible } from '../../core/text/visible.js';
import { writePolicy } from '../apps/policy.js';
import { type Caller, recordedAs } from '../authority/caller.js';
import type { Widening } from '../authority/consent.js';
import type { Uses } from '../parts.js';
import { shortClientRef } from '../store/client-lookup.js';
import { addRule } from '../store/rules.js';
import { recordOfRequest } from '../transcript/query.js';
import type { FactParts } from './facts.js';
import { hasHadDigest, needsDevice, offersWallet, type Ruling, rulingOn, type Ticket } from './machine.js';
import { isWaiting, type Requests, type Waiting } from './runner.js';

type Reading = Uses<'store' | 'now'> & { requests: Requests };
type Deciding = Reading & FactParts & Uses<'record' | 'changes'> & { caller: Caller };

export interface OwnerDecision {
  /** An approval names the digest that was reviewed. A denial need not. */
  items: { id: string; digest?: string }[];
  effect: 'allow' | 'deny';
  /** Also makes a rule for this sort of request, for so many milliseconds or for good. */
  remember?: number | 'always';
  /** With an approval: also marks the app as the owner's wallet. */
  wallet?: boolean;
}

export const NOT_PENDING =
  'No such request is pending. It may have been decided, expired, revoked or replaced by a retry: see `bunkerd log`.';
const AGAIN = 'Review it again with `bunkerd pending`.';

function rulingText({ decision, by, reason, approver }: Ruling, when: string): string {
  if (by === 'timeout') return `Expired${when}, with no answer.`;
  const done = decision === 'allow' ? 'Approved' : 'Denied';
  if (approver) return `${done} by ${visible(approverLabel(approver))}${when}.`;
  if (reason === `${done.toLowerCase()} by the owner`) return `${done} at the terminal${when}.`;
  return `${decision === 'allow' ? 'Allowed' : 'Denied'}${when}: ${visible(reason)}.`;
}

/** Who answered a request, and how, in a sentence. `undefined` while it waits for an answer, and for an unknown id. */
export function whatBecameOf({ store, now, requests }: Reading, id: string): string | undefined {
  const record = recordOfRequest(store, id);
  if (record) {
    const failure = record.error ? ` Then it failed: ${visible(record.error)}.` : '';
    return rulingText(record, ` ${ago(record.at, now())}`) + failure;
  }
  const ticket = requests.get(id);
  const ruling = ticket && rulingOn(ticket);
  return ruling && rulingText(ruling, '');
}

/** The same for the members of a group, which are counted if they did not all end alike. */
export function whatBecameOfAll(parts: Reading, ids: string[]): string | undefined {
  const ends = { allowed: [] as string[], denied: [] as string[], expired: [] as string[] };
  for (const id of ids) {
    const ticket = parts.requests.get(id);
    const end = ticket ? rulingOn(ticket) : recordOfRequest(parts.store, id);
    if (end) ends[end.by === 'timeout' ? 'expired' : end.decision === 'allow' ? 'allowed' : 'denied'].push(id);
  }
  const met = Object.entries(ends).filter(([, members]) => members.length > 0);
  if (met.length < 2) return whatBecameOf(parts, met[0]?.[1].at(-1) ?? '');
  return `Of those ${ids.length} requests: ${met.map(([how, { length }]) => `${length} ${how}`).join(', ')}.`;
}

/** Why a request that is not pending cannot be decided. */
export function notPending(parts: Reading, id: string): string {
  const outcome = whatBecameOf(parts, id.toUpperCase());
  return outcome ? `No such request is pending any more. ${outcome}` : NOT_PENDING;
}

/** Why an approval of it cannot be remembered, if it cannot. */
export const whyOnlyOnce = ({ judge, now }: FactParts, { request, client }: Ticket): string | undefined =>
  whyNotRemembered(request, judge.rules(client, methodOf(request)), now());

const alwaysAsks = ({ signers }: FactParts, ticket: Ticket) =>
  needsDevice(ticket) && signers.alwaysAsks(ticket.identity);

/** Whether remembering an approval of it would let the app's next try through unasked. */
export function ruleWouldHelp(parts: FactParts, ticket: Waiting): boolean {
  const { by, heeded } = ticket.state.grounds;
  return by === 'default' && heeded.length === 0 && !alwaysAsks(parts, ticket) && !whyOnlyOnce(parts, ticket);
}

/** For someone who approves a review that has since been replaced. It quotes nothing of the request. */
export function howChanged({ earlier, state }: Waiting, digest: string): { opening: string; fresh: string[] } {
  const { warnings } = earlier.find((it) => it.digest === digest) ?? { warnings: [] as string[] };
  const fresh = state.review.warnings.filter((it) => !warnings.includes(it));
  return {
    opening: fresh.length > 0 ? 'There is a new warning about this request' : 'This request has changed',
    fresh,
  };
}

function whyStale(ticket: Waiting, digest: string): string {
  const was = ticket.earlier.find((it) => it.digest === digest)?.summary;
  if (was === undefined) return `That is not the digest of this request, so nothing was done. ${AGAIN}`;
  const [{ opening, fresh }, { summary }] = [howChanged(ticket, digest), ticket.state.review];
  const change = summary === was ? [] : [`It was “${was}”, and is now “${summary}”.`];
  return visible(
    [`${opening}, so that digest no longer fits and nothing was done.`, ...change, ...fresh, AGAIN].join(' '),
  );
}

/** The request that an item names, or why it cannot be decided this way. */
function ticketFor(parts: Reading, item: OwnerDecision['items'][number], approving: boolean): Waiting | string {
  const { requests } = parts;
  const id = requests.find(item.id)?.request.id ?? item.id;
  const ticket = requests.refresh(id);
  if (!ticket || !isWaiting(ticket)) return notPending(parts, id);
  const ruling = rulingOn(ticket);
  // The first answer wins. Only what a device is still working on can be called back.
  if (ruling?.by === 'owner' && !needsDevice(ticket)) return notPending(parts, id);
  if (approving && ruling) return 'That request is already with the signer.';
  const digest = item.digest?.toLowerCase();
  // An app can search for a request whose digest starts like another's, so only the whole of one names a request.
  if (digest !== undefined && /^[0-9a-f]{1,63}[.…]*$/.test(digest)) {
    const show = `\`bunkerd pending ${id}\` shows it`;
    throw new Failure(
      `That digest is too short, so nothing was done. Give it in full, all 64 characters: ${show}.`,
      'usage',
    );
  }
  const fits = approving ? digest === ticket.digest : digest === undefined || hasHadDigest(ticket, digest);
  return fits ? ticket : whyStale(ticket, digest ?? '');
}

/** What the decision applies to now, each with the digest that it was named by. Throws unless it can go ahead. */
function select(parts: Reading & FactParts, { items, effect, remember, wallet }: OwnerDecision) {
  const approving = effect === 'allow';
  const chosen = new Map<string, { ticket: Waiting; digest?: string }>();
  const failed: { id: string; error: string }[] = [];
  for (const item of items) {
    const found = ticketFor(parts, item, approving);
    if (typeof found === 'string') failed.push({ id: item.id, error: found });
    else chosen.set(found.request.id, { ticket: found, digest: item.digest?.toLowerCase() });
  }
  const tickets = [...chosen.values()].map(({ ticket }) => ticket);
  if (tickets.length === 0) throw new Failure(failed[0]?.error ?? 'No request was named.');
  if (approving && parts.vault.state !== 'open') {
    throw new Failure('The vault is locked, so nothing can be approved. Unlock it first: `bunkerd unlock`.', 'locked');
  }
  if (wallet && !(approving && tickets.every(({ state }) => offersWallet(state.grounds)))) {
    const fix = '`bunkerd policy guard CLIENT wallet off` marks any app as yours.';
    throw new Failure(`This request is not about a wallet, so nothing was done. ${fix}`, 'usage');
  }
  for (const ticket of approving && remember ? tickets : []) {
    const obstacle = whyOnlyOnce(parts, ticket);
    if (obstacle) throw new Failure(obstacle);
  }
  /** One request of each app for each thing that `name` tells apart. */
  const distinct = (name: (ticket: Ticket) => unknown) => [
    ...new Map(tickets.map((ticket) => [JSON.stringify([ticket.client.id, name(ticket)]), ticket])).values(),
  ];
  const ruled = remember ? distinct(({ request }) => ruleFor(request, effect, null)) : [];
  return { chosen, tickets, failed, ruled, marked: wallet ? distinct(() => 0) : [] };
}

/** What a passkey must agree to. A denial needs none. */
export function wideningOf(
  parts: Deciding,
  decision: OwnerDecision,
): (Widening & { pinned: OwnerDecision }) | undefined {
  const { effect, remember, wallet } = decision;
  if (effect === 'deny') return undefined;
  const { tickets, ruled, marked } = select(parts, decision);
  const items = tickets.map(({ request, digest }) => ({ id: request.id, digest }));
  const changes: Widening['changes'] = [];
  for (const { client, identity, request } of ruled) {
    changes.push(['rule.add', { client, identity, detail: describeRemembered(request, effect, remember ?? 0) }]);
  }
  for (const { client, identity } of marked) changes.push(['guard.off', { client, identity, detail: 'wallet' }]);
  return { act: 'approve', requests: items, terms: { remember, wallet }, changes, pinned: { ...decision, items } };
}

/** Returns the rule in words. */
function makeRule(parts: Deciding, ticket: Waiting, { effect, remember }: OwnerDecision): string {
  const { request, client, identity, state } = ticket;
  const now = parts.now();
  const spec = ruleFor(request, effect, typeof remember === 'number' ? now + remember : null);
  const rule = addRule(parts.store, client.id, spec, now);
  const words = describeRule(rule, now);
  parts.record('rule.add', { client, identity, detail: `rule ${rule.id}: ${words}` });
  if (effect === 'deny') return words;
  if (alwaysAsks(parts, ticket)) return `${words} (this key's signer still needs you for every request)`;
  const { grounds } = state;
  const outranked = grounds.effect === 'ask' && grounds.by === 'rule';
  return outranked ? `${words} (rule ${grounds.ruleId} still asks first, until you remove it)` : words;
}

/** Puts a change of rules into force, and counts the waiting requests that it settles. */
export function applyRules({ requests, changes, now }: Omit<Reading, 'store'> & Uses<'changes'>): Settled {
  const before = requests.all().filter(isWaiting);
  changes.emit('rules');
  const settled = { allowed: 0, denied: 0, abandoned: 0 };
  for (const { request, state } of before) {
    const ticket = requests.get(request.id);
    if (ticket?.state.name === 'refused') {
      if (ticket.state.ruling.by === 'rule' || ticket.state.ruling.by === 'guard') settled.denied++;
    } else if (ticket && state.name === 'asking' && ticket.state.name !== 'asking') {
      settled.allowed++;
      if (isAbandoned(ticket, now())) settled.abandoned++;
    }
  }
  return settled;
}

/** Applies the owner's word to exactly the requests that it names. Resolves once that is recorded. */
export async function decide(parts: Deciding, decision: OwnerDecision) {
  const { store, requests, caller, now } = parts;
  const { chosen, tickets, failed, ruled, marked } = select(parts, decision);
  const approving = decision.effect === 'allow';
  const abandoned = approving ? tickets.filter((ticket) => isAbandoned(ticket, now())) : [];
  const [late] = abandoned;
  const helps = late && !decision.remember && ruleWouldHelp(parts, late);
  const command = helps && formatRuleCommand(ruleFor(late.request, 'allow', null), shortClientRef(store, late.client));

  const lasts = ruled.length + marked.length > 0;
  const rules = !lasts
    ? []
    : store.commit(() => {
        for (const { client } of marked) writePolicy(parts, client, { type: 'guard', guard: 'wallet', on: false });
        return ruled.map((ticket) => makeRule(parts, ticket, decision));
      });
  const reason = approving ? 'approved by the owner' : 'denied by the owner';
  const stops = [...chosen].map(([id, { ticket, digest }]) => {
    const ruling = { decision: decision.effect, by: 'owner', reason, approver: recordedAs(caller, id) } as const;
    const stop = requests.answer(id, ruling, digest);
    // A device may wait minutes for its button, so an approval does not wait for one.
    return { id, digest, stop: approving && needsDevice(ticket) ? undefined : stop };
  });
  const settled = lasts ? applyRules(parts) : { allowed: 0, denied: 0, abandoned: 0 };

  const reopened: string[] = [];
  for (const { id, digest = '', stop } of stops) {
    const answer = await stop;
    const again = answer === 'reopened' ? requests.get(id) : undefined;
    if (again && isWaiting(again) && hasHadDigest(again, digest)) failed.push({ id, error: whyStale(again, digest) });
    else if (answer === 'reopened') reopened.push(id);
    if (typeof answer !== 'object' || !('error' in answer) || answer.error === reason) continue;
    // The app has its error either way, but a request whose end was not written comes back after a restart.
    const unrecorded = approving ? '' : 'The denial was not recorded, so the request may come back after a restart: ';
    failed.push({ id, error: unrecorded + answer.error });
  }
  return {
    decided: [...chosen.keys()],
    /** Those that the decision did not apply to, and those that then failed. */
    failed,
    /** Those that were approved and now wait for a device, which can still fail. */
    waiting: stops.flatMap(({ id, stop }) => (stop ? [] : id)),
    /** Those that were approved, and ask again because of what their result holds. */
    reopened,
    /** The rules that it made, in words. */
    rules,
    /** The other waiting requests that those rules, or the mark of a wallet, settled. */
    settled,
    /** Those that were approved when their app had probably stopped waiting. */
    abandoned: abandoned.map(({ request }) => request.id),
    /** The command that lets the first of those be tried again unasked, if it takes one and a rule can do that. */
    allowCommand: command ? `${command} --expires 1h` : null,
  };
}
