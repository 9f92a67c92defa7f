import { Failure } from '../../core/failure.js';
import { type KeyMethod, type KeyRequest, sortFor, sortOf } from '../../core/sorts/table.js';
import { newRequestId } from '../../core/v0/request.js';
import { givenAgentKey } from '../apps/agent-keys.js';
import type { Uses } from '../parts.js';
import { type Client, listPairings, updateClient } from '../store/clients.js';
import type { Identity } from '../store/identities.js';
import { getTransport } from '../store/keys/transports.js';

/** The v0 request for a NIP-46 call. Throws a `Failure` when the call is malformed. */
export function toKeyRequest(
  parts: Uses<'store' | 'changes' | 'log' | 'now'>,
  method: KeyMethod,
  params: string[],
  client: Client,
  identity: Identity,
  asker: string,
): KeyRequest {
  const head = {
    id: newRequestId(parts.now()),
    signer: { pubkey: identity.pubkey },
    review_context: { client: client.name, client_pubkey: asker, route: identity.route },
  };
  const givenKey = (name: string) => givenAgentKey(parts, client, name);
  const { request, author = identity.pubkey } = sortFor(method).parse(method, params, head, givenKey);
  if (author !== identity.pubkey) {
    if (author !== client.transport)
      throw new Failure("the event's pubkey is not the key that this app is paired with");
    noteKeyConfusion(parts, client);
  }
  return request;
}

export const SAME_KEY_ADVICE =
  'This app takes the transport key for your key. If it misbehaves, pair it again with --same-key.';

function noteKeyConfusion({ store, log, changes }: Uses<'store' | 'log' | 'changes'>, client: Client): void {
  if (client.needsSameKey) return;
  store.commit(() => updateClient(store, client.id, { needsSameKey: true }));
  log.warn({ client: client.pubkey }, SAME_KEY_ADVICE);
  changes.emit('clients');
}

/** An identity that is its own transport key could be asked to forge or to open its clients' traffic. */
export function checkSameKey({ store }: Uses<'store'>, request: KeyRequest): void {
  const { pubkey } = request.signer;
  const intrusion = sortOf(request).intrusion(request, {
    isCarrier: () => getTransport(store, pubkey) !== undefined,
    isClient: (client) => listPairings(store, pubkey, client).length > 0,
  });
  if (intrusion) throw new Failure(`this key also carries the bunker's own messages, so it never ${intrusion}`);
}
