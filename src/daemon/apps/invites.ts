import { randomBytes } from 'node:crypto';
import { notesOnGrant } from '../../core/devices/limit-notes.js';
import { Failure } from '../../core/failure.js';
import { formatBunkerUri, formatLegacyToken, parseClaims } from '../../core/nip46/uri.js';
import { checkGrant, describeGrant, type Grant } from '../../core/policy/grant.js';
import type { Uses } from '../parts.js';
import type { Envelope } from '../relays/envelope.js';
import { type Client, listPairings } from '../store/clients.js';
import type { Identity } from '../store/identities.js';
import { findInvite, insertInvite, spendInvite } from '../store/invites.js';
import { type AddressParts, withNewAddress } from './address.js';
import {
  addClient,
  type ClientParts,
  checkClientName,
  grantDetail,
  inactiveReason,
  warnOfNamesakes,
} from './clients.js';

export type InviteParts = AddressParts & Uses<'vault' | 'record' | 'changes' | 'now'>;

export interface InviteTerms {
  grant: Grant;
  name?: string;
  uses: number;
  lifetimeMs: number;
  sameKey: boolean;
}

export type IssuedInvite = Awaited<ReturnType<typeof createInvite>>;

const LOOPBACK_ONLY =
  'Only apps on this machine can use this invite: other devices cannot reach a loopback relay, ' +
  'and a web app reaches it only once you allow it local network access in the browser. ' +
  'Add a relay with `bunkerd relay add wss://…`, then make a new invite.';

export const inviteDetail = (uses: number, grant: Grant): string =>
  `${uses === 1 ? 'single use' : `${uses} uses`}: ${grantDetail(grant)}`;

/**
 * Resolves once a message of its transport key has gone through a relay. `grants` are what a client that uses it may
 * do, in words, and `notes` what the key refuses and what its wide rules leave out.
 */
export async function createInvite(parts: InviteParts, identity: Identity, terms: InviteTerms) {
  const { store, record, changes, now, network } = parts;
  const { grant, uses } = terms;
  checkGrant(grant);
  if (terms.name !== undefined) checkClientName(parts, terms.name);
  return withNewAddress(parts, identity, { what: 'invite', sameKey: terms.sameKey }, (address) => {
    const { pubkey, relays } = address;
    const secret = randomBytes(16).toString('hex');
    const expiresAt = now() + terms.lifetimeMs;
    const grants = describeGrant(grant);
    const id = store.commit(() => {
      address.save();
      record('invite.create', { identity, detail: inviteDetail(uses, grant) });
      const name = terms.name ?? null;
      const invite = { transport: pubkey, grant, name, relays, usesLeft: uses, createdAt: now(), expiresAt };
      return insertInvite(store, invite, secret);
    });
    changes.emit('clients');

    const pointer = { pubkey, relays: relays.map((relay) => network.publicUrlOf(relay)), secret };
    const warnings = [
      ...address.warnings,
      ...(relays.every((relay) => network.isLoopback(relay)) ? [LOOPBACK_ONLY] : []),
      ...warnOfNamesakes(store, terms.name, { apps: uses }),
    ];
    const uris = { uri: formatBunkerUri(pointer), legacyToken: formatLegacyToken(pointer) };
    return { id, ...uris, key: identity.name, uses, expiresAt, grants, notes: notesOnGrant(identity, grant), warnings };
  });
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
  // An invite made before the owner last stopped this app, in any of its pairings, does not undo that decision.
  const stopped = listPairings(store, identity.pubkey, from.client).find(
    ({ state, loggedOut, changedAt }) => state !== 'active' && !loggedOut && invite && invite.createdAt < changedAt,
  );
  // Only a newer invite to the same address, which is one with --same-key, replaces a pairing.
  const isNewer = usable && invite.id !== known?.invite && invite.createdAt >= (known?.changedAt ?? 0);

  if (known?.state === 'active' && (!isNewer || stopped)) return known;
  if (stopped || (known && !isNewer)) throw new Failure(inactiveReason(known ?? stopped));
  const refuse = (why: string) => new Failure(`${why}: ask the owner for a new invite`);
  if (!invite)
    throw refuse(secret === '' ? 'this app is not paired, and sent no invite secret' : 'wrong invite secret');
  if (invite.usesLeft === 0) throw refuse('this invite has already been used');
  if (!usable) throw refuse('this invite has expired');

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
