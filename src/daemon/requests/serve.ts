// The path of every request that uses a key, whatever its method and its route, begins here:
//
//   v0 request → limits → policy ─ allow ─→ signer → verify → transcript → reply
//                           ├─ ask → owner ─┘                     ↑
//                           └─ deny ──────────────────────────────┘
import { Failure } from '../../core/failure.js';
import { type KeyMethod, sortFor } from '../../core/sorts/table.js';
import { newRequestId } from '../../core/v0/request.js';
import { givenAgentKey } from '../apps/session.js';
import type { Uses } from '../parts.js';
import type { ReturnAddress } from '../relays/envelope.js';
import { type Client, updateClient } from '../store/clients.js';
import type { Identity } from '../store/identities.js';
import { newTicket, SAME_KEY_ADVICE } from './machine.js';
import type { RequestParts, Requests } from './runner.js';

export type PathParts = RequestParts & { requests: Requests };

function noteKeyConfusion({ store, log, changes }: Uses<'store' | 'log' | 'changes'>, client: Client): Client {
  if (client.needsSameKey) return client;
  store.commit(() => updateClient(store, client.id, { needsSameKey: true }));
  log.warn({ client: client.pubkey }, SAME_KEY_ADVICE);
  changes.emit('clients');
  return { ...client, needsSameKey: true };
}

/** Makes the v0 request for a NIP-46 call, and sends it on its way. Throws a `Failure` at once if it is malformed. */
export function serve(
  parts: PathParts,
  from: ReturnAddress,
  method: KeyMethod,
  params: string[],
  client: Client,
  identity: Identity,
): Promise<void> | undefined {
  const { requests, accounts, config } = parts;
  const [now, sort] = [parts.now(), sortFor(method)];
  const call = sort.complete?.(params, () => requests.holds.dates.dateFor(client, from, params, now));
  const head = {
    id: newRequestId(now),
    signer: { pubkey: identity.pubkey },
    review_context: { client: client.name, client_pubkey: from.client, route: identity.route },
  };
  const givenKey = (name: string) => givenAgentKey(parts, client, name);
  const { request, author = identity.pubkey } = sort.parse(method, call?.params ?? params, head, givenKey);
  if (author !== identity.pubkey && author !== client.transport) {
    throw new Failure("the event's pubkey is not the key that this app is paired with");
  }
  const ticket = newTicket({
    request,
    client: author === identity.pubkey ? client : noteKeyConfusion(parts, client),
    identity,
    addresses: [from],
    createdAt: now,
    expiresAt: now + config.approvals.timeoutMs,
    askedAt: requests.holds.askedAt(from, client),
    undated: call?.undated,
  });
  const caughtUp = requests.holds.repeatedBy(ticket) ? undefined : accounts.catchUp(request);
  return caughtUp?.then(() => requests.take(ticket)) ?? void requests.take(ticket);
}
