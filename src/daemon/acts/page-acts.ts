import * as z from 'zod';
import type { Statement } from '../../core/records/statement.js';
import { type PairingParts, readPairingUri } from '../apps/pairing.js';
import type { Widening } from '../authority/consent.js';
import { actingAs } from '../authority/roster.js';
import type { RunningParts } from '../bunker.js';
import { type Actor, applyDecision, type OwnerParts, reviewedItems } from '../requests/decision.js';
import { clientRef, resolveClient } from '../store/client-lookup.js';
import { clientMethods } from './clients.js';
import { statusMethods } from './operations.js';
import { pairingMethods } from './pairing.js';
import { pendingMethods } from './pending.js';
import { claimNames, receiptMethods } from './receipts.js';
import { type Method, parseParams } from './row.js';

// All that an approver can do on the page. Whatever is not here, such as exporting a key or unlocking, cannot be done.

export type ActParts = RunningParts<keyof OwnerParts | keyof PairingParts | 'running' | 'config' | 'page'>;

/** With `widens`, it waits for a passkey. */
interface Plan {
  widens?: Widening;
  deed(actor: Actor): unknown;
}

type Act = (parts: ActParts, params: unknown, signal: AbortSignal) => Plan;

/** A control method, run in the approver's name. `widens` returns nothing for a call that only narrows access. */
function act<Schema extends z.ZodType>(
  method: Method<ActParts, Schema>,
  widens: (params: z.output<Schema>, parts: ActParts) => Widening | undefined = () => undefined,
): Act {
  return (parts, given, signal) => {
    const params = parseParams(method.params, given, 'params');
    return { widens: widens(params, parts), deed: (actor) => method.run(actingAs(parts, actor), params, signal) };
  };
}

/** A name could come to mean another app while the prompt is open, so the app is fixed first. */
function onClient(name: Statement['act'], params: { client: string }, { store }: ActParts): Widening {
  const client = resolveClient(store, params.client);
  params.client = clientRef(client);
  return { act: name, client: client.pubkey, terms: {} };
}

const decide: Act = (parts, given) => {
  const decision = parseParams(pendingMethods['pending.decide'].params, given, 'params');
  if (decision.effect === 'deny') return { deed: (actor) => applyDecision(parts, decision, actor) };
  const items = reviewedItems(parts, decision);
  return {
    widens: { act: 'approve', requests: items, terms: { remember: decision.remember, wallet: decision.wallet } },
    deed: (actor) => applyDecision(parts, { ...decision, items }, actor),
  };
};

/** The claims must be named, and a record that is in doubt is left to the terminal. */
const receipt = act(
  {
    ...receiptMethods['receipt.issue'],
    params: z.object({ id: z.string().regex(/^[1-9]\d{0,14}$/), disclose: claimNames.min(1) }),
  },
  ({ id, disclose }) => ({ act: 'receipt', terms: { record: Number(id), claims: disclose.join(',') } }),
);

export const PAGE_ACTS: Record<string, Act> = {
  'pending.decide': decide,
  invite: act(pairingMethods.invite, ({ name, ...terms }) => ({ act: 'invite', terms })),
  'invite.cancel': act(pairingMethods['invite.cancel']),
  // The URI holds the app's secret, which no record may.
  pair: act(pairingMethods.pair, ({ uri, name, waitMs, ...terms }) => ({
    act: 'pair',
    client: readPairingUri(uri).pubkey,
    terms,
  })),
  'client.suspend': act(clientMethods['client.suspend']),
  'client.revoke': act(clientMethods['client.revoke']),
  'client.resume': act(clientMethods['client.resume'], (params, parts) => onClient('resume', params, parts)),
  'client.authUrl': act(clientMethods['client.authUrl'], (params, parts) =>
    params.on ? onClient('auth-url', params, parts) : undefined,
  ),
  'receipt.issue': receipt,
  lock: act(statusMethods.lock),
};
