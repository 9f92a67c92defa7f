// Gathers what the steps of a request are told of the world. Nothing here changes anything.
import { Failure, OPENING } from '../../core/failure.js';
import { notGiven } from '../../core/policy/rule.js';
import { type KeyRequest, sortOf } from '../../core/sorts/table.js';
import { formatDuration } from '../../core/text/duration.js';
import { isOutsider, whyNotServed } from '../apps/clients.js';
import { givenAgentKey } from '../apps/session.js';
import { isEnrolled } from '../authority/caller.js';
import type { Signers } from '../keys/signers.js';
import type { Uses } from '../parts.js';
import { claimedName, getAccount } from '../store/accounts.js';
import { getClient, listPairings } from '../store/clients.js';
import { getIdentity } from '../store/identities.js';
import { getTransport } from '../store/transports.js';
import type { Judge, Verdict } from './judge.js';
import { askerOf, denial, type Facts, type Ruling, rulingOn, type Ticket } from './machine.js';

export type FactParts = Uses<'store' | 'vault' | 'now' | 'running'> & { judge: Judge; signers: Signers };

/** An identity that is its own transport key could be asked to forge or to open its clients' traffic. */
export function checkSameKey({ store }: Uses<'store'>, request: KeyRequest): void {
  const { pubkey } = request.signer;
  const intrusion = sortOf(request).intrusion(request, {
    isCarrier: () => getTransport(store, pubkey) !== undefined,
    isClient: (client) => listPairings(store, pubkey, client).length > 0,
  });
  if (intrusion) throw new Failure(`this key also carries the bunker's own messages, so it never ${intrusion}`);
}

/** Limits, and then policy. Throws a `Failure` for a request that is past a limit. */
export function factsOf(
  parts: FactParts,
  { request, client, identity, createdAt }: Ticket,
): Facts & { verdict: Verdict } {
  const { store, vault, judge, signers, now } = parts;
  signers.check(identity, request);
  checkSameKey(parts, request);
  return {
    verdict: judge.judge(request, client, { alwaysAsk: signers.alwaysAsks(identity), arrivedAt: createdAt }),
    vaultOpen: parts.running && vault.state === 'open',
    forReview: () => ({
      checkedAt: getAccount(store, identity.pubkey)?.checkedAt ?? null,
      nameOf: (pubkey) => claimedName(store, pubkey),
      now: now(),
    }),
  };
}

export function expiry({ state, createdAt, expiresAt }: Ticket): Ruling {
  const waits: Record<string, string> = {
    new: 'no decision',
    asking: 'no approval',
    locked: 'the bunker stayed locked',
  };
  const what = waits[state.name] ?? 'no answer from the signer';
  return denial('timeout', `${OPENING.expired}: ${what} for ${formatDuration(expiresAt - createdAt)}`);
}

function whyNotAsked(parts: FactParts, ticket: Ticket): string | undefined {
  const { store, now } = parts;
  if (ticket.restores) return getIdentity(store, ticket.identity.pubkey) ? undefined : 'the key was removed';
  const client = getClient(store, ticket.client.id);
  const isGone = client && isOutsider(store, client, askerOf(ticket));
  return (
    whyNotServed(client, now()) ?? (isGone ? 'the token was rotated, or the key that asked has logged out' : undefined)
  );
}

/** What ends a request whatever policy says: it has lost its app, its agent key, its approver, its time or its vault. */
export function obstacleTo(parts: FactParts, ticket: Ticket): Ruling | undefined {
  const { request, state } = ticket;
  const stopped = whyNotAsked(parts, ticket);
  if (stopped) return denial('owner', stopped);
  const agentKey = sortOf(request).agentKey?.(request)?.name;
  if (agentKey && !givenAgentKey(parts, ticket.client, agentKey)) return denial('rule', notGiven(agentKey));
  const ruling = rulingOn(ticket);
  if (ruling?.approver && !isEnrolled(parts, ruling.approver)) {
    return denial('owner', 'whoever approved this was removed before it was signed: send it again');
  }
  // One that a rule has let straight through has not waited at all.
  if ((state.name === 'new' || state.review) && parts.now() >= ticket.expiresAt) return expiry(ticket);
  if (ruling && parts.vault.state !== 'open')
    return denial('owner', 'the bunker was locked before the signer answered');
  return undefined;
}
