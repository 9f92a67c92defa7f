import { Failure, messageOf } from '../../core/failure.js';
import type { Answer } from '../../core/nip46/message.js';
import { isKeyMethod } from '../../core/sorts/table.js';
import { newRequestId } from '../../core/v0/request.js';
import { isOutsider, partyOf, setClientState, whyNotServed } from '../apps/clients.js';
import { acceptInvite } from '../apps/invites.js';
import { type SessionParts, sessionResult } from '../apps/session.js';
import { admitKey } from '../apps/tokens.js';
import type { Uses } from '../parts.js';
import type { Envelope } from '../relays/envelope.js';
import type { Network } from '../relays/network.js';
import { type Client, findClient, findToken, getClient, touchClient, updateClient } from '../store/clients.js';
import { getIdentity, type Identity } from '../store/identities.js';
import { findInvite } from '../store/invites.js';
import { deleteTokenKey } from '../store/tokens.js';
import { countRefusal, getTransport } from '../store/transports.js';
import { type ConcludeParts, conclude, errorForClient } from './conclude.js';
import { askerOf } from './machine.js';
import { type PathParts, serve } from './serve.js';

/** Refusals of strangers that one transport key may add to the transcript. Later ones are only logged. */
const RECORDED_REFUSALS = 50;

/**
 * Finds out who is asking. Requests that use the identity's key go down the path in `serve`; the rest are answered
 * here. `overload` is why the former cannot be taken just now.
 */
export function dispatch(parts: PathParts & SessionParts, envelope: Envelope, overload?: string): void {
  const { store, log } = parts;
  const { from, message } = envelope;
  const found = findClient(store, from.transport, from.client);
  const token = found?.isToken ? found : undefined;
  let client = token && isOutsider(store, token, from.client) ? undefined : found;
  const identity = getIdentity(store, found?.identity ?? getTransport(store, from.transport)?.identity ?? '');
  if (!identity) return;
  if (from.transport === identity.pubkey && !isForUs(parts, envelope, client)) {
    log.debug({ client: from.client }, "left a stranger's request to any other signer that has this key");
    return;
  }

  let answered: Promise<unknown> | undefined;
  try {
    if (message.fault) throw new Failure(message.fault);
    if (token) client ??= admitKey(parts, envelope, token, () => ticketsOf(parts, token).map(askerOf));
    else if (message.method === 'connect') client = acceptInvite(parts, envelope, identity, client);
    if (!client) throw new Failure('this app is not paired: connect with an invite from `bunkerd invite` first');
    const stopped = whyNotServed(client, parts.now());
    if (stopped) throw new Failure(stopped);
    // Where one key of a token was heard says nothing of the others, so a token is where its URI says.
    if (!token) {
      client = noteHeard(parts, client, from.relay);
      parts.sightings.heard(client, from);
    } else if (message.method === 'ping') stillAwaited(parts, token, from.client);
    if (!isKeyMethod(message.method)) {
      const paired = client;
      const give = (answer: Answer) => answerNow(parts, envelope, identity, paired, answer);
      const answer = sessionResult(parts, envelope, paired);
      answered = answer instanceof Promise ? answer.then(give) : give(answer);
    } else if (overload) throw new Failure(overload);
    else answered = serve(parts, from, message.method, message.params, client, identity);
  } catch (error) {
    answered = answerNow(parts, envelope, identity, client, { error: errorForClient(parts, error) });
  }
  answered?.catch((error) => log.error({ client: from.client }, `could not answer: ${messageOf(error)}`));
}

const ticketsOf = ({ requests }: PathParts, { id }: Client) => requests.all().filter(({ client }) => client.id === id);

/** A job pings while it waits, so the owner is not told that it has given up. */
function stillAwaited(parts: PathParts, token: Client, asker: string): void {
  for (const ticket of ticketsOf(parts, token)) {
    if (askerOf(ticket) === asker) parts.requests.step(ticket.request.id, { type: 'repeated', askedAt: parts.now() });
  }
}

/** Where the identity is the address, another signer may be there too, and our error would beat its result. */
function isForUs({ store }: Uses<'store'>, { from, message }: Envelope, client: Client | undefined): boolean {
  const secret = message.method === 'connect' ? message.params[1] : undefined;
  if (secret && findInvite(store, from.transport, secret)) return true;
  return client !== undefined && !(secret && client.state === 'revoked');
}

/** Notes a client's first word, which ends its greeting, and that it uses one of the owner's relays. */
function noteHeard(
  { store, changes, network, now }: Uses<'store' | 'changes' | 'now'> & { network: Network },
  client: Client,
  relay: string,
): Client {
  const isNewRelay = !client.relays.includes(relay) && network.configured().includes(relay);
  if (!isNewRelay && (client.usedAt !== null || client.invite !== null)) return client;
  const relays = isNewRelay ? [...client.relays, relay] : client.relays;
  store.commit(() => {
    updateClient(store, client.id, { relays });
    touchClient(store, client, now());
  });
  changes.emit('clients');
  return { ...client, relays };
}

async function answerNow(
  parts: ConcludeParts & Uses<'record' | 'changes'>,
  { from, message: { method } }: Envelope,
  identity: Identity,
  known: Client | undefined,
  answer: Answer,
): Promise<void> {
  const { store, log, changes, now } = parts;
  const client = known?.state === 'revoked' ? undefined : known;
  const refused = 'error' in answer;
  const leaving = !refused && (method === 'logout' || method === 'disconnect');

  await conclude(parts, { client, method, addresses: () => [from] }, () => {
    const current = leaving && client ? getClient(store, client.id) : undefined;
    if (current?.isToken) deleteTokenKey(store, current.id, from.client);
    else if (current) setClientState(parts, current, 'revoked', { detail: 'the app logged out', loggedOut: true });
    if (refused && !client && !countRefusal(store, from.transport, RECORDED_REFUSALS)) {
      log.info({ client: from.client, method }, answer.error);
      return { answer, outcome: undefined };
    }
    const outcome = {
      id: newRequestId(now()),
      client: known
        ? partyOf(known, from.client)
        : { pubkey: from.client, name: '', token: findToken(store, from.transport)?.pubkey },
      identity,
      route: identity.route,
      method,
      decision: refused ? ('deny' as const) : ('allow' as const),
      by: 'protocol' as const,
      reason: refused ? answer.error : 'open to every paired client',
    };
    return { answer, outcome };
  });
  if (leaving) changes.emit('clients');
}
