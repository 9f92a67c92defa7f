import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Failure, messageOf } from '../../failure.js';
import { formatRequest } from '../../nip46/message.js';
import { type NostrConnectUri, parseNostrConnectUri } from '../../nip46/uri.js';
import { checkGrant, type Grant } from '../../policy/grant.js';
import { normalizeRelayUrl } from '../../relay/url.js';
import { type Client, getClient } from '../../store/clients.js';
import type { Identity } from '../../store/identities.js';
import { saveTransport } from '../../store/transports.js';
import type { Outbox, Recipient } from '../wire/outbox.js';
import type { ClientParts } from './clients.js';
import { addClient, checkClientName } from './clients.js';
import type { InviteParts } from './invites.js';
import { whyUnheard } from './invites.js';

export type PairingParts = ClientParts & InviteParts & { outbox: Outbox };

const MAX_RELAYS = 16;
const DELIVERY_MS = 10_000;
/** How long an app with an older URI has to act on our `ack`, before we try the handshake of still older ones. */
const SILENCE_MS = 2000;

/** The URI with its relays as they would be dialled, which is how the owner must see them. */
export function readPairingUri(text: string): NostrConnectUri {
  const uri = parseNostrConnectUri(text);
  const normalized = uri.relays.map((url, index) => {
    try {
      return normalizeRelayUrl(url);
    } catch (error) {
      throw new Failure(
        `Relay ${index + 1} of the ${uri.relays.length} in this URI is unusable: ${messageOf(error)}`,
        'usage',
      );
    }
  });
  const relays = [...new Set(normalized)];
  if (relays.length > MAX_RELAYS) {
    throw new Failure(`The URI names ${relays.length} relays, and an app may have ${MAX_RELAYS}.`, 'usage');
  }
  return { ...uri, relays };
}

/**
 * Accepts a `nostrconnect://` URI. Nothing is stored unless one of the app's relays is listening.
 * `delivered` is false when no relay has taken the greeting yet; it stays in the outbox.
 */
export async function pairWithApp(
  parts: PairingParts,
  identity: Identity,
  uri: NostrConnectUri,
  terms: { grant: Grant; name?: string; sameKey: boolean },
): Promise<{ client: Client; delivered: boolean }> {
  const { store, changes, log, network, transportKeys, outbox } = parts;
  checkGrant(terms.grant);
  if (terms.name !== undefined) checkClientName(parts, terms.name);
  const relays = [...new Set(uri.relays.map((url) => network.nameOf(url)))];
  const transport = transportKeys.create(identity, terms.sameKey);
  const to: Recipient = {
    transport: transport.pubkey,
    client: uri.pubkey,
    cipher: 'nip44',
    messageId: randomBytes(8).toString('hex'),
    createdAt: 0,
    relays,
    urgent: true,
  };

  const { client, greeting } = await transportKeys.whileUnsaved(transport, () =>
    network.whileListening(relays, transport.pubkey, (live) => {
      if (live.length === 0) {
        throw new Failure(
          `None of the app's relays is listening, so it was not paired. ${whyUnheard(network, relays, terms.sameKey)}`,
        );
      }
      return store.commit(() => {
        saveTransport(store, transport);
        const { pubkey, claims } = uri;
        const pairing = { pubkey, claims, relays, transport: transport.pubkey, invite: null, ownerName: terms.name };
        const client = addClient(parts, identity, terms.grant, pairing);
        return { client, greeting: outbox.keep(outbox.answer(to, { result: uri.secret ?? 'ack' })) };
      });
    }),
  );
  changes.emit('clients');

  const sent = outbox.send(greeting);
  if (uri.secret === undefined) {
    greetOldestApps(parts, client, to, sent).catch((error) => log.warn(`could not greet an app: ${messageOf(error)}`));
  }
  return { client, delivered: await Promise.race([sent, sleep(DELIVERY_MS, false, { ref: false })]) };
}

async function greetOldestApps(
  { store, outbox }: Pick<PairingParts, 'store' | 'outbox'>,
  client: Client,
  to: Recipient,
  acked: Promise<boolean>,
): Promise<void> {
  if (!(await acked)) return;
  await sleep(SILENCE_MS, undefined, { ref: false });
  if (outbox.closed) return;
  const current = getClient(store, client.id);
  if (current?.state !== 'active' || current.usedAt !== null) return;
  const connect = formatRequest(randomBytes(8).toString('hex'), 'connect', [client.transport]);
  await outbox.send(outbox.draft({ ...to, cipher: 'nip04' }, connect));
}
