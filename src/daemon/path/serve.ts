import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Answer } from '../../nip46/message.js';
import type { KeyMethod } from '../../sorts/sorts.js';
import { methodOf } from '../../sorts/sorts.js';
import type { Client } from '../../store/clients.js';
import type { Identity } from '../../store/identities.js';
import type { Running } from '../bunker.js';
import type { ReturnAddress } from '../wire/envelope.js';
import { conclude, errorForClient } from './conclude.js';
import { checkSameKey, toKeyRequest } from './key-request.js';
import { settle, type Work } from './settle.js';
import { denial, judgeTicket, rulingOf, Ticket } from './ticket.js';

// The path of every request that uses an identity's key, whatever its method and its route:
//
//   v0 request → limits → policy ─ allow ─→ signer → verify → transcript → reply
//                           ├─ ask → owner ─┘                     ↑
//                           └─ deny ──────────────────────────────┘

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
  await decide(bunker, ticket).catch((error) => ticket.refuse(denial('limit', errorForClient(bunker, error))));
  const work = ticket.allowed && (await perform(bunker, ticket));
  if (bunker.daemon.approvals.stopped) return undefined;
  const asker = { client: ticket.client, method: methodOf(ticket.request), addresses: ticket.addresses };
  const answer = await conclude(bunker, asker, () => settle(bunker, ticket, work));
  if ('result' in answer) bunker.daemon.approvals.rebase(ticket);
  return answer;
}

/** Limits, policy and the owner, until it is allowed or refused. A change of the rules or the vault wakes it. */
async function decide(bunker: Running, ticket: Ticket): Promise<void> {
  const { judge, signers, vault, changes, daemon } = bunker;
  do {
    signers.check(ticket.identity, ticket.request);
    checkSameKey(bunker, ticket.request);
    const verdict = judgeTicket(bunker, ticket);
    if (ticket.held) daemon.approvals.recheck(ticket);
    if (verdict.effect === 'deny') ticket.refuse(rulingOf(verdict));
    if (ticket.refused) return;

    // A device can take minutes, so its requests are held like those that wait for the owner.
    if (verdict.effect === 'allow' && vault.state === 'open' && (ticket.held || ticket.identity.route === 'local')) {
      ticket.allow(rulingOf(verdict), judge.reserve(verdict));
    } else if (!ticket.held) {
      await daemon.approvals.hold(ticket);
    } else {
      const woken = ticket.wait(verdict.effect === 'allow' ? 'locked' : 'asking');
      changes.emit('pending');
      await woken;
    }
  } while (!ticket.allowed);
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
    if (ticket.refused) return { notes, error: ticket.refused.reason };
    const note = (name: string, value: string) => {
      notes[name] = value;
    };
    return {
      notes,
      ...(await bunker.signers.perform(ticket.identity, ticket.request, { signal: ticket.signal, note })),
    };
  } catch (error) {
    return { notes, error: ticket.refused?.reason ?? errorForClient(bunker, error) };
  }
}
