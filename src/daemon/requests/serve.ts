import { setImmediate as nextTurn } from 'node:timers/promises';
import { kindRow } from '../../core/kinds/table.js';
import type { Answer } from '../../core/nip46/message.js';
import { eventOf, type KeyMethod, type KeyRequest, methodOf, sortFor, sortOf } from '../../core/sorts/table.js';
import type { Signers } from '../keys/signers.js';
import type { Uses } from '../parts.js';
import type { ReturnAddress } from '../relays/envelope.js';
import type { Client } from '../store/clients.js';
import type { Identity } from '../store/identities.js';
import type { Approvals } from './approvals.js';
import { sendAuthUrl } from './auth-url.js';
import { type ConcludeParts, conclude, errorForClient } from './conclude.js';
import type { Judge } from './judge.js';
import { checkSameKey, toKeyRequest } from './key-request.js';
import { settle, type Work } from './settle.js';
import { denial, judgeTicket, rulingOf, Ticket } from './ticket.js';

// The path of every request that uses an identity's key, whatever its method and its route:
//
//   v0 request → limits → policy ─ allow ─→ signer → verify → transcript → reply
//                           ├─ ask → owner ─┘                     ↑
//                           └─ deny ──────────────────────────────┘

export type PathParts = ConcludeParts &
  Uses<'config' | 'vault' | 'record' | 'changes' | 'page'> & {
    judge: Judge;
    signers: Signers;
    approvals: Approvals;
    accounts: { catchUp(request: KeyRequest): Promise<void> | undefined };
  };

/** Throws a `Failure` at once for a call that cannot be made into a request. */
export function serve(
  parts: PathParts,
  from: ReturnAddress,
  method: KeyMethod,
  params: string[],
  client: Client,
  identity: Identity,
): Promise<unknown> {
  const now = parts.now();
  const date = () => parts.approvals.dates.dateFor(client, from, params, now);
  const call = sortFor(method).complete?.(params, date) ?? { params, undated: false };
  const request = toKeyRequest(parts, method, call.params, client, identity, from.client);
  const ticket = new Ticket(request, client, identity, [from], now, now + parts.config.approvals.timeoutMs);
  ticket.undated = call.undated;
  ticket.askedAt = parts.approvals.askedAt(from, client);
  return (
    join(parts, ticket) ??
    parts.accounts.catchUp(request)?.then(() => joinOrFollow(parts, ticket)) ??
    follow(parts, ticket)
  );
}

const join = (parts: PathParts, repeat: Ticket) =>
  parts.approvals.joinRepeat(repeat)?.then((first) => sendAuthUrl(parts, first));

/** After the wait for the account's relays, in which the request that this one repeats may have become pending. */
function joinOrFollow(parts: PathParts, ticket: Ticket): Promise<unknown> {
  try {
    const joined = join(parts, ticket);
    if (joined) return joined;
  } catch (error) {
    ticket.refuse(denial('limit', errorForClient(parts, error)));
  }
  return follow(parts, ticket);
}

/** Takes a request, new or restored after a restart, to its answer. */
export function follow(parts: PathParts, ticket: Ticket): Promise<Answer | undefined> {
  const { approvals } = parts;
  approvals.track(ticket);
  ticket.done = walk(parts, ticket).finally(() => approvals.release(ticket));
  return ticket.done;
}

async function walk(parts: PathParts, ticket: Ticket): Promise<Answer | undefined> {
  let work: Work | undefined;
  do {
    await decide(parts, ticket).catch((error) => ticket.refuse(denial('limit', errorForClient(parts, error))));
    work = ticket.allowed && (await perform(parts, ticket));
  } while (!work && !ticket.refused);
  if (parts.approvals.stopped) return undefined;
  const asker = { client: ticket.client, method: methodOf(ticket.request), addresses: ticket.addresses };
  const answer = await conclude(parts, asker, () => settle(parts, ticket, work));
  if ('result' in answer && kindRow(eventOf(ticket.request)?.kind).part) parts.approvals.rebase();
  return answer;
}

/** Limits, policy and the owner, until it is allowed or refused. A change of the rules or the vault wakes it. */
async function decide(parts: PathParts, ticket: Ticket): Promise<void> {
  const { judge, signers, vault, changes, approvals } = parts;
  do {
    signers.check(ticket.identity, ticket.request);
    checkSameKey(parts, ticket.request);
    const verdict = judgeTicket(parts, ticket);
    if (ticket.held) approvals.recheck(ticket);
    if (verdict.effect === 'deny') ticket.refuse(rulingOf(verdict));
    if (ticket.refused) return;

    // A device can take minutes, so its requests are held like those that wait for the owner.
    if (verdict.effect === 'allow' && vault.state === 'open' && (ticket.held || !ticket.needsDevice)) {
      if (!ticket.held) approvals.replaceEarlier(ticket);
      ticket.allow(rulingOf(verdict), judge.reserve(verdict));
    } else if (!ticket.held) {
      await approvals.hold(ticket);
    } else {
      const woken = ticket.wait(verdict.effect === 'allow' ? 'locked' : 'asking');
      changes.emit('pending');
      sendAuthUrl(parts, ticket);
      await woken;
    }
  } while (!ticket.allowed);
}

let turnstile: Promise<unknown> = Promise.resolve();

/** Whether a result must wait for the owner, because a guard objects to what it turns out to hold. */
async function withholds({ vault, judge, approvals }: PathParts, ticket: Ticket, result: string): Promise<boolean> {
  const revised = sortOf(ticket.request).inspect?.(ticket.request, result, (text) => vault.containsSecret(text));
  if (!revised) return false;
  const { guards, heeded } = judge.objections(revised, ticket.client);
  ticket.verdict &&= { ...ticket.verdict, guards };
  if (heeded) await approvals.reopen(ticket, revised);
  return heeded;
}

/**
 * The signer, which gets only the request that has the ticket's digest, and the check of what it returns.
 * `undefined` when the result is thrown away, and the request must be decided again.
 */
async function perform(parts: PathParts, ticket: Ticket): Promise<Work | undefined> {
  const notes: Work['notes'] = {};
  try {
    if (ticket.held) {
      parts.changes.emit('pending');
      // One approval can free thousands of requests. They go one to a turn, so that other clients are still served.
      turnstile = turnstile.then(() => nextTurn());
      await turnstile;
      checkSameKey(parts, ticket.request);
    }
    if (ticket.refused) return { notes, error: ticket.refused.reason };
    const note = (name: string, value: string) => {
      notes[name] = value;
    };
    const performed = await parts.signers.perform(ticket.identity, ticket.request, { signal: ticket.signal, note });
    return (await withholds(parts, ticket, performed.result)) ? undefined : { notes, ...performed };
  } catch (error) {
    return { notes, error: ticket.refused?.reason ?? errorForClient(parts, error) };
  }
}
