import { randomBytes } from 'node:crypto';
import { Failure } from '../../failure.js';
import { parseClaims } from '../../nip46/claims.js';
import { formatBunkerUri, formatLegacyToken } from '../../nip46/uri.js';
import { checkGrant, describeGrant, type Grant, notesOnGrant } from '../../policy/grant.js';
import { type Client, findPairing } from '../../store/clients.js';
import type { Identity } from '../../store/identities.js';
import { findInvite, insertInvite, spendInvite } from '../../store/invites.js';
import { saveTransport } from '../../store/transports.js';
import type { Uses } from '../core/parts.js';
import type { Envelope } from '../wire/envelope.js';
import type { Network } from '../wire/network.js';
import type { TransportKeys } from '../wire/transport-keys.js';
import type { ClientParts } from './clients.js';
import { addClient, checkClientName, inactiveReason } from './clients.js';

export type InviteParts = Uses<'store' | 'vault' | 'transcript' | 'changes' | 'now'> & {
  network: Network;
  transportKeys: TransportKeys;
};

export interface InviteTerms {
  grant: Grant;
  name?: string;
  uses: number;
  lifetimeMs: number;
  sameKey: boolean;
}

export interface IssuedInvite {
  id: number;
  uri: string;
  legacyToken: string;
  key: string;
  uses: number;
  expiresAt: number;
  /** What a client that uses it may do, in words. */
  grants: string[];
  /** What its wide rules leave out. */
  notes: string[];
  warnings: string[];
}

const LOOPBACK_ONLY =
  'Only apps on this machine can use this invite: other devices cannot reach a loopback relay. ' +
  'Add a relay with `bunkerd relay add wss://…`, then make a new invite.';

/** Why none of these relays listens for a new transport key. */
export function whyUnheard(network: Network, relays: string[], sameKey: boolean): string {
  const faults = network.faults(relays);
  if (!sameKey || !/auth-required/i.test(faults)) return faults;
  return `${faults}. An identity's key never logs in to a relay, so leave out --same-key or use another relay.`;
}

/** Resolves once a relay is listening for the client that will use it. */
export async function createInvite(parts: InviteParts, identity: Identity, terms: InviteTerms): Promise<IssuedInvite> {
  const { store, transcript, changes, now, network, transportKeys } = parts;
  const { grant, uses } = terms;
  checkGrant(grant);
  if (terms.name !== undefined) checkClientName(parts, terms.name);
  const offered = network.offered();
  if (offered.length === 0) {
    throw new Failure(
      'There is no relay for an app to use. Add one with `bunkerd relay add wss://…`, or drop --no-listen.',
    );
  }
  const transport = transportKeys.create(identity, terms.sameKey);

  return transportKeys.whileUnsaved(transport, () =>
    network.whileListening(offered, transport.pubkey, (live) => {
      if (live.length === 0) {
        throw new Failure(
          `No relay is listening, so no invite was made. ${whyUnheard(network, offered, terms.sameKey)}`,
        );
      }
      // Apps that take one relay take the first.
      const relays = [...new Set([...live, ...offered])];
      const secret = randomBytes(16).toString('hex');
      const expiresAt = now() + terms.lifetimeMs;
      const grants = describeGrant(grant);
      const id = store.commit(() => {
        saveTransport(store, transport);
        transcript.change('invite.create', {
          identity,
          detail: `${uses === 1 ? 'single use' : `${uses} uses`}: ${grants.join('; ')}`,
        });
        const name = terms.name ?? null;
        const invite = {
          transport: transport.pubkey,
          grant,
          name,
          relays,
          usesLeft: uses,
          createdAt: now(),
          expiresAt,
        };
        return insertInvite(store, invite, secret);
      });
      changes.emit('clients');

      const pointer = { pubkey: transport.pubkey, relays: relays.map((relay) => network.publicUrlOf(relay)), secret };
      const down = relays.filter((relay) => !network.isConnected(relay));
      const warnings = [
        ...(relays.every((relay) => network.isLoopback(relay)) ? [LOOPBACK_ONLY] : []),
        ...(down.length > 0 ? [`Not connected yet: ${network.faults(down)}`] : []),
      ];
      const uris = { uri: formatBunkerUri(pointer), legacyToken: formatLegacyToken(pointer) };
      return { id, ...uris, key: identity.name, uses, expiresAt, grants, notes: notesOnGrant(grant), warnings };
    }),
  );
}

/**
 * NIP-46's `connect`: the client, newly paired or as it was. Throws a `Failure` that says why it is refused.
 * The first param is ignored, since clients disagree on which key belongs there.
 */
export function acceptInvite(
  parts: ClientParts & Uses<'changes'>,
  { from, message }: Envelope,
  identity: Identity,
  known?: Client,
): Client {
  const { store, changes, now } = parts;
  const [, secret = '', perms, metadata] = message.params;
  const invite = findInvite(store, from.transport, secret);
  const usable = invite && invite.usesLeft > 0 && invite.expiresAt > now();
  const earlier = findPairing(store, identity.pubkey, from.client);
  // An invite made before the owner last decided about this app does not undo that decision.
  const outdated = invite && earlier && (invite.id === earlier.invite || invite.createdAt < earlier.changedAt);

  if (known?.state === 'active' && (!usable || outdated)) return known;
  if (earlier && earlier.state !== 'active' && (known || invite) && (!usable || outdated)) {
    throw new Failure(inactiveReason(earlier));
  }
  const refuse = (why: string) => new Failure(`${why}: ask the owner for a new invite`);
  if (!invite)
    throw refuse(secret === '' ? 'this app is not paired, and sent no invite secret' : 'wrong invite secret');
  if (invite.usesLeft === 0) throw refuse('this invite has already been used');
  if (!usable) throw refuse('this invite has expired');
  if (outdated) throw refuse("this invite is older than the app's present pairing");

  const client = store.commit(() => {
    spendInvite(store, invite.id);
    return addClient(parts, identity, invite.grant, {
      pubkey: from.client,
      transport: from.transport,
      invite: invite.id,
      ownerName: invite.name ?? undefined,
      claims: parseClaims(metadata, { perms }),
      relays: [...new Set([...invite.relays, from.relay])],
    });
  });
  changes.emit('clients');
  return client;
}
