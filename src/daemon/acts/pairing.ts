import * as z from 'zod';
import { notesOnGrant } from '../../core/devices/limit-notes.js';
import { Failure } from '../../core/failure.js';
import { allowsPosting, checkGrant, describeGrant, offeredPerms } from '../../core/policy/grant.js';
import { clientLabel } from '../../core/text/visible.js';
import { grantDetail } from '../apps/clients.js';
import { whenHeard } from '../apps/greeting.js';
import { createInvite, inviteDetail } from '../apps/invites.js';
import { pairWithApp, readPairingUri, replacedBy, warnOfKeptKey } from '../apps/pairing.js';
import { requireRunning } from '../bunker.js';
import { listPairings } from '../store/clients.js';
import { getIdentity, resolveIdentity } from '../store/identities.js';
import { expireInvite, type Invite, listInvites } from '../store/invites.js';
import { getTransport } from '../store/transports.js';
import { clientView } from './clients.js';
import { change, query } from './row.js';

const terms = z.object({
  key: z.string().optional(),
  preset: z.string().optional(),
  allow: z.string().optional(),
  /** The owner's own name for the app. */
  name: z.string().optional(),
  sameKey: z.boolean().default(false),
});

const isOpen = (invite: Invite, now: number) => invite.usesLeft > 0 && invite.expiresAt > now;

export const pairingActs = {
  invite: query(
    'login',
    terms.extend({ uses: z.int().positive().default(1), lifetimeMs: z.int().positive().default(3_600_000) }),
    (parts, { key, preset, allow, ...rest }) => {
      checkGrant({ preset, allow });
      return createInvite(requireRunning(parts), resolveIdentity(parts.store, key), {
        ...rest,
        grant: { preset, allow },
      });
    },
    {
      widens({ store }, { name, ...terms }) {
        checkGrant(terms);
        const about = { identity: resolveIdentity(store, terms.key), detail: inviteDetail(terms.uses, terms) };
        return { act: 'invite', terms, changes: [['invite.create', about]] };
      },
    },
  ),

  'invite.list': query('login', z.object({}), ({ store, now }) =>
    listInvites(store)
      .filter((invite) => isOpen(invite, now()))
      .map(({ id, transport, grant, name, usesLeft, expiresAt }) => {
        const key = getIdentity(store, getTransport(store, transport)?.identity ?? '')?.name ?? '';
        return { id, key, name, usesLeft, expiresAt, grants: describeGrant(grant) };
      }),
  ),

  'invite.cancel': change(
    'login',
    z.object({ id: z.int() }),
    ({ store, record, changes, now }, { id }) => {
      if (!listInvites(store).some((invite) => invite.id === id && isOpen(invite, now()))) {
        throw new Failure(`There is no open invite ${id}. \`bunkerd invite list\` shows them.`);
      }
      store.commit(() => {
        expireInvite(store, id, now());
        record('invite.cancel', { detail: `invite ${id}` });
      });
      changes.emit('clients');
      return { id };
    },
    { words: ({ id }) => `Invite ${id} is cancelled.` },
  ),

  /** What the owner should see before agreeing. It contacts nothing. */
  'pair.preview': query('login', terms.extend({ uri: z.string() }), (parts, { uri, key, preset, allow, sameKey }) => {
    const { pubkey, relays, claims, warnings } = readPairingUri(uri);
    checkGrant({ preset, allow });
    const identity = resolveIdentity(requireRunning(parts).store, key);
    const offered = offeredPerms(claims.perms ?? '');
    const replaced = replacedBy(parts, identity, pubkey, sameKey);
    const staying = listPairings(parts.store, identity.pubkey, pubkey).filter(
      ({ id, state }) => state !== 'revoked' && !replaced.some((it) => it.id === id),
    );
    return {
      pubkey,
      relays,
      /** What is wrong with the URI, or may come as a surprise. */
      warnings: [...warnings, ...warnOfKeptKey(parts, identity, pubkey, sameKey)],
      claims,
      key: identity.name,
      /** For the notes on whatever else the owner may tick. */
      signer: { name: identity.name, route: identity.route, limits: identity.limits },
      offered,
      /** What it asks for would not let it post a note, so the owner is offered the presets. */
      tooFewToPost: !allowsPosting(offered),
      /** What `preset` and `allow` would give, in words. */
      grants: describeGrant({ preset, allow }),
      /** What the key refuses and the wide rules leave out: of those two or, with neither, of what it asks for. */
      notes: notesOnGrant(identity, {
        preset,
        allow: allow ?? (preset ? '' : offered.map(({ perm }) => perm).join(',')),
      }),
      /** The state of an earlier pairing of this app with this key, which a new one replaces along with its rules. */
      replaces: replaced.at(-1)?.state ?? null,
      /** How many pairings it has by invites, which keep their own rules. */
      otherPairings: staying.length,
    };
  }),

  /** Grants `preset` and `allow`, and never what the URI asks for by itself. It gives the app `waitMs` to answer. */
  pair: query(
    'login',
    terms.extend({ uri: z.string(), waitMs: z.int().min(0).max(60_000).default(0) }),
    async (parts, { uri, key, preset, allow, name, sameKey, waitMs }) => {
      const identity = resolveIdentity(parts.store, key);
      const pairing = { grant: { preset, allow }, name, sameKey };
      const running = requireRunning(parts);
      const read = readPairingUri(uri);
      const { client, delivered, warnings } = await pairWithApp(running, identity, read, pairing);
      const current = await whenHeard(running, client, delivered ? waitMs : 0);
      return {
        ...clientView(parts, current),
        delivered,
        /** The app has spoken, so it has our greeting. */
        answered: current.usedAt !== null,
        warnings: [...read.warnings, ...warnings],
      };
    },
    {
      // The URI holds the app's secret, which no record may.
      widens({ store }, { uri, name, waitMs, ...terms }) {
        checkGrant(terms);
        const { pubkey } = readPairingUri(uri);
        const about = {
          client: { pubkey, name: '' },
          identity: resolveIdentity(store, terms.key),
          detail: grantDetail(terms),
        };
        return { act: 'pair', client: pubkey, terms, changes: [['client.pair', about]] };
      },
      words: (client) => `Paired ${clientLabel(client)}.`,
    },
  ),
};
