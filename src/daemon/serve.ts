import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Answer } from '../nip46/message.js';
import type { NostrEvent } from '../nostr/event.js';
import { type KeyMethod, methodOf } from '../request/request.js';
import type { Client } from '../store/clients.js';
import type { Identity } from '../store/identities.js';
import type { Running } from './bunker.js';
import { type Conclusion, conclude, errorForClient } from './conclude.js';
import type { ReturnAddress } from './envelope.js';
import { checkSameKey, toKeyRequest } from './key-request.js';
import { denial, type Ruling, Ticket } from './ticket.js';

// The path of every request that uses an identity's key, whatever its method and its route:
//
//   v0 request → limits → policy ─ allow ─→ signer → verify → transcript → reply
//                           ├─ ask → owner ─┘                     ↑
//                           └─ deny ──────────────────────────────┘

type Work = { notes: Record<string, string> } & ({ result: string; event?: NostrEvent } | { error: string });

/** Throws a `Failure` at once for a call that cannot be made into a request. */
export function serve(
  bunker: Running,
  from: ReturnAddress,
  method: KeyMethod,
  params: string[],
  client: Client,
  identity: Identity,
): Promise<unknown> {
  const request = toKeyRequest(bunker, method, params, client, identity);
  const now = bunker.now();
  const ticket = new Ticket(request, client, identity, [from], now, now + bunker.config.approvals.timeoutMs);
  return bunker.daemon.approvals.joinRepeat(ticket) ?? follow(bunker, ticket);
}

/** Takes a request, new or restored after a restart, to its answer. */
export function follow(bunker: Running, ticket: Ticket): Promise<Answer | undefined> {
  const { approvals } = bunker.daemon;
  approvals.track(ticket);
  ticket.done = walk(bunker, ticket).finally(() => approvals.release(ticket));
  return ticket.done;
}

async function walk(bunker: Running, ticket: Ticket): Promise<Answer | undefined> {
  const ruling = await decide(bunker, ticket).catch((error) => denial('limit', errorForClient(bunker, error)));
  const work = ruling.decision === 'allow' ? await perform(bunker, ticket) : undefined;
  if (bunker.daemon.approvals.stopped) return undefined;
  const asker = { client: ticket.client, method: methodOf(ticket.request), addresses: ticket.addresses };
  const answer = await conclude(bunker, asker, () => settle(bunker, ticket, ruling, work));
  if ('result' in answer) bunker.daemon.approvals.rebase(ticket);
  return answer;
}

/** Limits, policy and the owner. It goes round again whenever the rules or the vault change while it waits. */
async function decide(bunker: Running, ticket: Ticket): Promise<Ruling> {
  const { judge, signers, vault, changes, daemon } = bunker;
  const { request, client, identity } = ticket;
  for (;;) {
    signers.check(identity, request);
    checkSameKey(bunker, request);
    const verdict = ticket.judged(judge.judge(request, client, { alwaysAsk: signers.alwaysAsks(identity) }));
    const { effect, reason, ruleId } = verdict;
    if (ticket.held) daemon.approvals.recheck(ticket);
    if (ticket.cancelled) return ticket.cancelled;
    if (effect === 'deny')
      return {
        ...denial(verdict.by === 'guard' ? 'guard' : verdict.by === 'error' ? 'error' : 'rule', reason),
        ruleId,
      };

    // A device can take minutes, so its requests are held like those that wait for the owner.
    const allowed = effect === 'allow' && vault.state === 'open';
    if (allowed && (ticket.held || identity.route === 'local')) {
      ticket.state = 'signing';
      ticket.unreserve = judge.reserve(verdict);
      return { decision: 'allow', by: 'rule', reason, ruleId };
    }
    if (!ticket.held) {
      await daemon.approvals.hold(ticket);
      continue;
    }
    const waiting = ticket.wait(effect === 'allow' ? 'locked' : 'asking');
    changes.emit('pending');
    const ruling = await waiting;
    if (ruling) return ruling;
  }
}

let turnstile: Promise<unknown> = Promise.resolve();

/** The signer, which gets only the request that has the ticket's digest, and the check of what it returns. */
async function perform(bunker: Running, ticket: Ticket): Promise<Work> {
  const notes: Work['notes'] = {};
  try {
    if (ticket.held) {
      bunker.changes.emit('pending');
      // One approval can free thousands of requests. They go one to a turn, so that other clients are still served.
      turnstile = turnstile.then(() => nextTurn());
      await turnstile;
      checkSameKey(bunker, ticket.request);
    }
    if (ticket.cancelled) return { notes, error: ticket.cancelled.reason };
    const note = (name: string, value: string) => {
      notes[name] = value;
    };
    return {
      notes,
      ...(await bunker.signers.perform(ticket.identity, ticket.request, { signal: ticket.signal, note })),
    };
  } catch (error) {
    return { notes, error: ticket.cancelled?.reason ?? errorForClient(bunker, error) };
  }
}

/** Runs inside the record's commit, so a revocation or a lock up to this very moment still withholds the result. */
function settle(bunker: Running, ticket: Ticket, decided: Ruling, work: Work | undefined): Conclusion {
  const { judge, daemon } = bunker;
  const { request, digest, client, identity, verdict, review } = ticket;
  if (work) daemon.approvals.recheck(ticket);
  const ruling = (work && ticket.cancelled) ?? decided;
  const done = ruling.decision === 'allow' && work && 'result' in work ? work : undefined;
  const error = ruling.decision === 'allow' && work && 'error' in work ? work.error : undefined;

  if (ticket.held) daemon.approvals.unstore(request.id);
  if (done && ruling.by === 'rule' && verdict) judge.charge(verdict);
  if (done?.event) judge.signed(done.event);
  const repeats = ticket.addresses.length - 1;
  const outcome = {
    ...ruling,
    id: request.id,
    client,
    identity,
    route: identity.route,
    method: methodOf(request),
    digest,
    eventId: done?.event?.id,
    error,
    request,
    review,
    guards: verdict?.guards,
    // A request that policy never saw was past a limit, and its content is not kept.
    holdsSecret: verdict?.holdsSecret ?? true,
    notes: { ...work?.notes, ...(repeats > 0 && { repeats: `${repeats}` }) },
  };
  return { outcome, answer: done ? { result: done.result } : { error: error ?? ruling.reason } };
}
