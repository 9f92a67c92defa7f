import { Failure } from '../../core/failure.js';
import { type NostrConnectUri, parseNostrConnectUri } from '../../core/nip46/uri.js';
import { checkGrant } from '../../core/policy/grant.js';
import { usableRelays } from '../../net/url.js';
import type { Uses } from '../parts.js';
import type { Outbox } from '../relays/outbox.js';
import { type Client, deleteClient, findToken, listPairings } from '../store/clients.js';
import type { Identity } from '../store/identities.js';
import { getTransport, saveTransport, type Transport } from '../store/transports.js';
import { whyUnheard } from './address.js';
import { addClient, type ClientParts, checkClientName, warnOfNamesakes } from './clients.js';
import { keepGreeting, sendGreeting } from './greeting.js';
import type { InviteParts, InviteTerms } from './invites.js';

export type PairingParts = ClientParts & InviteParts & { outbox: Outbox };

const MAX_RELAYS = 16;

const SEEMS_CUT =
  'This URI has no secret and no name, as if the shell had cut it at an &. If so, the app will never log in: ' +
  "put the whole URI in quotes, as in bunkerd pair 'nostrconnect://…'.";

/** The URI with its usable relays as they would be dialled, which is how the owner must see them. */
export function readPairingUri(text: string): NostrConnectUri & { warnings: string[] } {
  const uri = parseNostrConnectUri(text);
  const { relays, warnings } = usableRelays(uri.relays);
  const count = Math.max(uri.relays.length, relays.length);
  if (count > MAX_RELAYS)
    throw new Failure(`The URI names ${count} relays, and an app may have ${MAX_RELAYS}.`, 'usage');
  return { ...uri, relays, warnings: [...warnings, ...(uri.seemsCut ? [SEEMS_CUT] : [])] };
}

/** The pairing that one by URI replaces: that by this app's last URI, or the one at the address that it would take. */
export function replacedBy({ store }: Uses<'store'>, identity: Identity, pubkey: string, sameKey: boolean): Client[] {
  if (findToken(store, pubkey)) {
    throw new Failure('The key in this URI is the address of one of your tokens, so no real app made it.', 'usage');
  }
  return listPairings(store, identity.pubkey, pubkey).filter(
    ({ invite, transport }) => invite === null || (sameKey && transport === identity.pubkey),
  );
}

/** An app keeps the address that first greeted it, so a URI that is pasted again keeps that too. */
function earlierTransport(parts: Uses<'store'>, identity: Identity, pubkey: string): Transport | undefined {
  const earlier = replacedBy(parts, identity, pubkey, false).at(-1);
  const endedSameKey = earlier?.state === 'revoked' && earlier.transport === identity.pubkey;
  return earlier && !endedSameKey ? getTransport(parts.store, earlier.transport) : undefined;
}

/** What the owner who leaves out --same-key must be told, when the app's address is the identity already. */
export function warnOfKeptKey(parts: Uses<'store'>, identity: Identity, pubkey: string, sameKey: boolean): string[] {
  if (sameKey || earlierTransport(parts, identity, pubkey)?.pubkey !== identity.pubkey) return [];
  return ['It was paired with --same-key, and keeps your key as its address. To end that, revoke it first.'];
}

/**
 * Accepts a `nostrconnect://` URI. Nothing is stored unless one of the app's relays may carry our messages.
 * `delivered` says that a relay has taken the greeting.
 */
export async function pairWithApp(
  parts: PairingParts,
  identity: Identity,
  uri: NostrConnectUri,
  terms: Pick<InviteTerms, 'grant' | 'name' | 'sameKey'>,
): Promise<{ client: Client; delivered: boolean; warnings: string[] }> {
  const { store, changes, network, transportKeys } = parts;
  checkGrant(terms.grant);
  if (parts.vault.state === 'sealed') throw new Failure('The vault is locked. Run `bunkerd unlock`.', 'locked');
  if (terms.name !== undefined) checkClientName(parts, terms.name);
  const { pubkey, claims } = uri;
  const relays = [...new Set(uri.relays.map((url) => network.nameOf(url)))];
  const kept = () => (terms.sameKey ? undefined : earlierTransport(parts, identity, pubkey));
  const transport = kept() ?? transportKeys.create(identity, terms.sameKey);

  const made = await transportKeys.whileUnsaved(transport, () =>
    network.whileListening(relays, transport.pubkey, async () => {
      const live = await network.listening(relays, transport.pubkey);
      // The app has no other relays to offer, so one that has only lost a probe gets its chance.
      if (live.length === 0 && !relays.some((relay) => network.flaw(relay, transport.pubkey)?.final === false)) {
        throw new Failure(
          `None of the app's relays is listening and carrying our messages, so it was not paired. ${whyUnheard(network, relays, transport)}`,
        );
      }
      if ((kept() ?? transport).pubkey !== transport.pubkey) return undefined;
      const failing = relays.filter((relay) => !live.includes(relay));
      const warnings = network.faults(failing, transport.pubkey).map((fault) => `Not working: ${fault}`);
      warnings.push(...warnOfKeptKey(parts, identity, pubkey, terms.sameKey));
      return store.commit(() => {
        const replaced = replacedBy(parts, identity, pubkey, terms.sameKey);
        const ownerName = terms.name ?? replaced.find(({ namedBy }) => namedBy === 'owner')?.name;
        for (const { id } of replaced) deleteClient(store, id);
        saveTransport(store, transport);
        const pairing = { pubkey, claims, relays, transport: transport.pubkey, invite: null, ownerName };
        const client = addClient(parts, identity, terms.grant, pairing);
        warnings.push(...warnOfNamesakes(store, terms.name, client));
        return { client, warnings, greeting: keepGreeting(parts, client, uri.secret) };
      });
    }),
  );
  // It was pasted twice at once, and the other has given the app its address.
  if (!made) return pairWithApp(parts, identity, uri, terms);
  changes.emit('clients');
  const { greeting, ...paired } = made;
  return { ...paired, delivered: await sendGreeting(parts, greeting, uri.secret !== undefined) };
}
