import { Failure } from '../../failure.js';
import { parseCipherParams, parseSignParams } from '../../nip46/params.js';
import { NOSTR_CONNECT_KIND } from '../../nostr/event.js';
import {
  cipherRequest,
  isSigning,
  type KeyMethod,
  type KeyRequest,
  newRequestId,
  signingRequest,
} from '../../request/request.js';
import { type Client, findPairing, updateClient } from '../../store/clients.js';
import type { Identity } from '../../store/identities.js';
import { getTransport } from '../../store/transports.js';
import type { Core } from '../core/parts.js';

/** The v0 request for a NIP-46 call. Throws a `Failure` when the call is malformed. */
export function toKeyRequest(
  core: Core,
  method: KeyMethod,
  params: string[],
  client: Client,
  identity: Identity,
): KeyRequest {
  const id = newRequestId(core.now());
  const context = { client: client.name, client_pubkey: client.pubkey, route: identity.route };
  if (method !== 'sign_event')
    return cipherRequest(id, identity.pubkey, { method, ...parseCipherParams(params) }, context);

  const { template, author = identity.pubkey } = parseSignParams(params);
  if (author !== identity.pubkey) {
    if (author !== client.transport)
      throw new Failure("the event's pubkey is not the key that this app is paired with");
    noteKeyConfusion(core, client);
  }
  return signingRequest(id, identity.pubkey, template, context);
}

export const SAME_KEY_ADVICE =
  'This app takes the transport key for your key. If it misbehaves, pair it again with --same-key.';

function noteKeyConfusion({ store, log, changes }: Core, client: Client): void {
  if (client.needsSameKey) return;
  store.commit(() => updateClient(store, client.id, { needsSameKey: true }));
  log.warn({ client: client.pubkey }, SAME_KEY_ADVICE);
  changes.emit('clients');
}

/** An identity that is its own transport key could be asked to forge or to open its clients' traffic. */
export function checkSameKey({ store }: Core, request: KeyRequest): void {
  const { pubkey } = request.signer;
  if (isSigning(request)) {
    if (request.event_template.kind === NOSTR_CONNECT_KIND && getTransport(store, pubkey)) {
      throw new Failure(
        `this key also carries the bunker's own messages, so it never signs kind ${NOSTR_CONNECT_KIND}`,
      );
    }
  } else if (getTransport(store, pubkey) && findPairing(store, pubkey, request.peer)) {
    throw new Failure(
      "this key also carries the bunker's own messages, so it never encrypts to or decrypts from its clients",
    );
  }
}
